from libc.stdint cimport uint32_t, uint64_t

from amobus.formula._arrays cimport mixed, to_array


cdef inline uint32_t below(uint64_t* state, uint64_t bound) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    return ((mixed(state[0]) >> 32) * bound) >> 32
