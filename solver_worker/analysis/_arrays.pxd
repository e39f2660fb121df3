from libc.stdint cimport int32_t
from libcpp.vector cimport vector


cdef inline object to_array(vector[int32_t]& values):
    import numpy

    array = numpy.empty(values.size(), numpy.int32)
    cdef int32_t[::1] view = array
    cdef size_t i
    for i in range(values.size()):
        view[i] = values[i]
    return array
