from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from solver_worker.goals._propagation cimport Propagation

cdef vector[uint8_t] happening(Propagation state, vector[int32_t]& stated) except *
