from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from solver_worker.goals._propagation cimport Propagation

cdef enum:  # For a literal that happens. Any other has 0.
    IS_NO_NODE = 1
    MAY_BE_NODE = 2

cdef vector[uint8_t] happening(Propagation state, vector[int32_t]& stated) except *
