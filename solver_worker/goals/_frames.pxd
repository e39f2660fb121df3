cimport cython
from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from solver_worker.goals._lists cimport Lists
from solver_worker.goals._propagation cimport Propagation

cdef struct Frame:
    int32_t clause
    int32_t[2] facts
    int32_t vote  # 1 if the second is the later one, -1 if the first, and 0 if it does not show.


@cython.final
cdef class Plan:
    cdef Propagation state
    cdef vector[int32_t] goals
    cdef vector[int32_t] before  # For a fact's literal, the same one a step earlier, or 0.
    cdef vector[int32_t] times  # By variable. An action has that of its preconditions.
    cdef vector[int32_t] facts  # The variables that have an earlier copy, in order of time.
    cdef Lists achievers, preconditions
    cdef vector[uint8_t] is_action, is_stated
    cdef vector[Frame] frames
    cdef Lists frames_of  # By variable.

    cdef int find_frames(self) except -1
    cdef int find_times(self) except -1
    cdef int place_chain(self, vector[int32_t]& chain, bint is_backwards) except -1
    cdef int32_t action_time(self, int32_t variable) noexcept
    cdef int link(self) except -1
