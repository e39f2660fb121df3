"""Picks the clauses that are worth sharing from Kissat's binary DRAT proof."""

from cpython cimport array
from libc.stdlib cimport abs
from libcpp.vector cimport vector


def clauses_in_proof(const unsigned char[::1] proof, size_t longest, int last):
    """Those that it adds over the variables up to the last, as tokens, with the units at the end.

    Also the bytes that its whole steps take. The resolvents of an elimination are left out: they
    can outnumber the learnt clauses, and only slow a solver that still has the variable.
    """
    cdef vector[int] tokens, units, step, pivots
    cdef Py_ssize_t used = 0, end
    cdef size_t latest = 0  # Where the clauses since the last deletion start.
    cdef bint is_added, was_added = False
    while (end := read_step(proof, used, step)) > used:
        is_added, used = proof[used] == c"a", end
        if is_added:
            latest = latest if was_added else tokens.size()
            if 0 < step.size() <= longest and is_within(step, last):
                append(&units if step.size() == 1 else &tokens, step)
        elif was_added:
            pivots = step
        elif latest < tokens.size() and ends_elimination(step, pivots, tokens, latest):
            tokens.resize(latest)
        was_added = is_added
    return array.array("i", tokens) + array.array("i", units), used


cdef Py_ssize_t read_step(
    const unsigned char[::1] proof, Py_ssize_t start, vector[int]& literals
) except -1:
    """Returns its end, or the start if it is not whole."""
    cdef size_t code = 0, shift = 0
    cdef Py_ssize_t at
    literals.clear()
    for at in range(start + 1, proof.shape[0]):
        code |= <size_t>(proof[at] & 127) << shift
        shift += 7
        if proof[at] < 128:
            if not code:
                return at + 1
            literals.push_back(-<int>(code >> 1) if code & 1 else <int>(code >> 1))
            code = shift = 0
    return start


cdef bint ends_elimination(
    vector[int]& deleted, vector[int]& pivots, vector[int]& tokens, size_t latest
) noexcept:
    """After the resolvents, Kissat deletes the clauses with a literal and then those with its
    negation. `pivots` is narrowed to the literals that all deletions so far have held."""
    cdef size_t left = 0
    cdef int pivot
    for pivot in pivots:
        if holds(deleted, 0, pivot):
            pivots[left] = pivot
            left += 1
        elif holds(deleted, 0, -pivot):
            if not (holds(tokens, latest, pivot) or holds(tokens, latest, -pivot)):
                return True
    pivots.resize(left)
    return False


cdef bint holds(vector[int]& literals, size_t start, int literal) noexcept:
    cdef size_t at
    for at in range(start, literals.size()):
        if literals[at] == literal:
            return True
    return False


cdef bint is_within(vector[int]& clause, int last) noexcept:
    for literal in clause:
        if abs(literal) > last:
            return False
    return True


cdef void append(vector[int]* tokens, vector[int]& clause) except *:
    tokens.insert(tokens.end(), clause.begin(), clause.end())
    tokens.push_back(0)
