from libc.stdint cimport int32_t, int64_t
from libcpp.vector cimport vector

from clusterer.covering._report cimport Report
from clusterer.graph._graph cimport Arc, Graph, Nodes

cdef enum:
    FACTORED = 0  # The owner of every edge in a biclique, band or time step. It is never retired.
    FIRST_PROPOSAL = -2  # Owners from here down are the candidates that proposed the edges.
    LARGE = 7  # The smallest clique that `auto` substitutes.

cdef struct Piece:
    int32_t pairs  # That it owns.
    int32_t number  # In the report.
    int32_t tally  # Its pairs in the candidate that was counted last.
    bint is_whole

cdef struct Candidate:
    Nodes nodes  # Ascending.
    vector[int32_t] groups  # A label for each node. Empty for a clique.
    int64_t pairs  # That it implies.
    bint is_contested  # An older piece or another candidate has some of them.
    bint is_apart  # As Widening has it.
    int32_t piece  # What it became, or -1.


cdef class PieceTable:
    cdef Graph graph
    cdef Report report
    cdef int64_t unowned  # Edges.
    cdef int64_t whole_pairs  # Of the large cliques that own all their pairs.
    cdef int64_t retired_pairs
    cdef int64_t condensed_pairs  # Taken by factoring, or by a piece that halves them.

    cdef vector[Piece] all
    cdef int32_t first_piece  # Of this pass.
    cdef vector[Candidate] candidates

    # Of the candidate that was counted last.
    cdef vector[int32_t] tallied  # The older pieces that own some of its edges.
    cdef int64_t unowned_counted
    cdef bint improves  # It would own a new edge, or replace several pieces.
    cdef bint is_unrivalled  # No other candidate has most of its edges.

    cdef int begin_pass(self, int64_t new_edges) except -1 nogil
    cdef int64_t propose(self, Nodes& nodes, vector[int32_t]& groups) except -1 nogil
    cdef int64_t gain(self, size_t index) except -1 nogil
    cdef int64_t count(self, size_t index) except -1 nogil
    cdef int take(self, size_t index, int64_t gain) except -1 nogil
    cdef int32_t add(self, int64_t pairs, int32_t number, bint is_whole) except -1 nogil
    cdef int end_pass(self) except -1 nogil


cdef inline int32_t owner_of(PieceTable pieces, Arc* arc) noexcept nogil:
    """Negative if it has none. An uncontested candidate is taken without a visit to its arcs."""
    if arc.second > FIRST_PROPOSAL:
        return arc.second
    return pieces.candidates[FIRST_PROPOSAL - arc.second].piece
