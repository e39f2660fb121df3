from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdint cimport int32_t
from libcpp.vector cimport vector


cdef inline object to_array(vector[int32_t]& values):
    import numpy

    data = PyByteArray_FromStringAndSize(<char*>values.data(), 4 * values.size())
    return numpy.frombuffer(data, numpy.int32)
