"""Sets as rows of bits."""

from libc.stdint cimport uint64_t

cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    #define amoflow_lowest_bit(bits) ((int)_tzcnt_u64(bits))
    #else
    #define amoflow_lowest_bit(bits) __builtin_ctzll(bits)
    #endif
    """
    int lowest_bit "amoflow_lowest_bit"(uint64_t bits) noexcept nogil


cdef inline int popcount(uint64_t bits) noexcept nogil:
    # The builtin is a library call unless the build may assume a recent processor.
    bits -= bits >> 1 & 0x5555555555555555ULL
    bits = (bits & 0x3333333333333333ULL) + (bits >> 2 & 0x3333333333333333ULL)
    return ((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL >> 56


cdef inline bint has_bit(const uint64_t* row, size_t column) noexcept nogil:
    return row[column // 64] >> (column % 64) & 1


cdef inline void set_bit(uint64_t* row, size_t column) noexcept nogil:
    row[column // 64] |= 1ULL << (column % 64)


cdef inline void clear_bit(uint64_t* row, size_t column) noexcept nogil:
    row[column // 64] &= ~(1ULL << (column % 64))
