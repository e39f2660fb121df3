from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector


cdef inline object to_array(vector[int32_t]& values):
    import numpy

    data = PyByteArray_FromStringAndSize(<char*>values.data(), 4 * values.size())
    return numpy.frombuffer(data, numpy.int32)


cdef inline uint64_t mixed(uint64_t value) noexcept nogil:
    """The output function of SplitMix64."""
    value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9ULL
    value = (value ^ (value >> 27)) * 0x94D049BB133111EBULL
    return value ^ (value >> 31)


cdef inline uint32_t below(uint64_t* state, uint64_t bound) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    return ((mixed(state[0]) >> 32) * bound) >> 32
