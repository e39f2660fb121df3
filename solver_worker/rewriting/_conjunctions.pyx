"""Splits clauses of four literals into the two pairs that recur most."""

import numpy

from libc.stdint cimport UINT16_MAX, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport abs
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from amobus.formula._arrays cimport to_array

cdef int32_t[3][4] SPLITS = [[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]]


def split(clauses, int32_t least_uses):
    """The flat conjunctions, the two numbers (from 1) of each split clause, and those clauses.

    Pairs are counted by a hash, and a collision only makes for a poor split.
    """
    cdef const int32_t[::1] sizes = clauses.sizes, literals = clauses.literals
    cdef int shift = 64 - min(len(clauses).bit_length() + 3, 22)
    cdef vector[uint16_t] uses = vector[uint16_t](<uint64_t>1 << 64 - shift)
    cdef uint8_t[::1] is_split = numpy.zeros(len(clauses), numpy.uint8)
    cdef vector[int32_t] conjunctions, halves
    cdef unordered_map[uint64_t, int32_t] numbers
    cdef const int32_t* clause
    cdef int32_t row, way, half, best = 0, most, rarer
    cdef int64_t start = 0
    cdef uint16_t* count
    cdef int32_t* number
    for row in range(sizes.shape[0]):
        is_split[row] = sizes[row] == 4 and has_four_variables(&literals[start])
        for way in range(3 * is_split[row]):
            for half in range(2):
                count = &uses[hashed(&literals[start], way, half) >> shift]
                count[0] += count[0] < UINT16_MAX
        start += sizes[row]
    start = 0
    halves.reserve(2 * sizes.shape[0])
    for row in range(sizes.shape[0]):
        most, start = 0, start + sizes[row]
        for way in range(3 * is_split[row]):
            clause = &literals[start - 4]
            rarer = min(uses[hashed(clause, way, 0) >> shift], uses[hashed(clause, way, 1) >> shift])
            if rarer > most:
                best, most = way, rarer
        is_split[row] = most >= least_uses
        for half in range(2 * is_split[row]):
            number = &numbers[hashed(clause, best, half)]
            if not number[0]:
                number[0] = numbers.size()
                conjunctions.push_back(-clause[SPLITS[best][2 * half]])
                conjunctions.push_back(-clause[SPLITS[best][2 * half + 1]])
            halves.push_back(number[0])
    return to_array(conjunctions), to_array(halves), numpy.asarray(is_split).view(numpy.bool_)


cdef inline uint64_t hashed(const int32_t* clause, int way, int half) noexcept:
    """The factor is odd, so no two pairs share all 64 bits."""
    cdef uint32_t a = clause[SPLITS[way][2 * half]], b = clause[SPLITS[way][2 * half + 1]]
    return (<uint64_t>min(a, b) << 32 | max(a, b)) * 0x9E3779B97F4A7C15ULL


cdef inline bint has_four_variables(const int32_t* clause) noexcept:
    cdef int i, j
    for i in range(4):
        for j in range(i):
            if abs(clause[i]) == abs(clause[j]):
                return False
    return True
