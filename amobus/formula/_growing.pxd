"""Grows a clique greedily, for the clusterer and for the solver workers.

The candidates are the common neighbours of the clique so far. The caller lists the edges among
them in a matrix of bits, where a step costs a word for 64 of them.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

from amobus.formula._bits cimport popcount, set_bit

cdef enum:
    MAX_CANDIDATES = 16384  # Bounds the matrix at 32 MB.


cdef inline int64_t grow(
    vector[int32_t]& nodes, const uint64_t* matrix, const double* bonus
) except -1 nogil:
    """Cuts the candidates down to a clique, and returns a measure of the work.

    It always adds the one that keeps most others, with its bonus if there are any.
    """
    cdef size_t i, word, kept, words = (nodes.size() + 63) // 64
    cdef vector[int32_t] chosen, remaining
    cdef vector[uint64_t] open
    cdef int32_t node, best, links
    cdef double score, best_score
    cdef int64_t steps = 0
    chosen.reserve(nodes.size() + 2)
    remaining.resize(nodes.size())
    for i in range(remaining.size()):
        remaining[i] = i
    while not remaining.empty():
        open.assign(words, 0)
        for node in remaining:
            set_bit(open.data(), node)
        steps += remaining.size() * words
        best, best_score, kept = -1, -1, 0
        for i in range(remaining.size()):
            node, links = remaining[i], 0
            for word in range(words):
                links += popcount(matrix[node * words + word] & open[word])
            if <size_t>links == remaining.size() - 1:
                chosen.push_back(nodes[node])  # It rules out no other.
                continue
            remaining[kept] = node
            kept += 1
            score = links + (bonus[node] if bonus != NULL else 0)
            if best < 0 or score > best_score:
                best, best_score = node, score
        if best < 0:
            break
        chosen.push_back(nodes[best])
        remaining.resize(kept)
        kept = 0
        for node in remaining:
            remaining[kept] = node
            kept += matrix[best * words + node // 64] >> (node % 64) & 1
        remaining.resize(kept)
    nodes.swap(chosen)
    return steps
