cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdio cimport FILE
from libcpp.vector cimport vector

from solver_worker.goals._lists cimport Span
from solver_worker.goals._propagation cimport Propagation


@cython.final
cdef class Learning:
    cdef Propagation state
    cdef FILE* proof
    cdef vector[int32_t] clause  # The last that was learnt, with its highest levels first.
    cdef vector[int32_t] involved  # The variables on the way to it.
    cdef int32_t glue, jump_level, first_learnt
    cdef vector[int32_t] positions, marked, block
    cdef vector[uint8_t] marks
    cdef vector[int64_t] level_stamps
    cdef int64_t stamp

    cdef int grow(self) except -1
    cdef int analyse(self, int32_t conflict) except -1
    cdef int32_t first_uip(self, int32_t conflict) except -1
    cdef void note_use(self, int32_t clause) noexcept
    cdef bint is_implied(self, int32_t literal, int depth) except -1
    cdef int32_t dominator(self, Span positions) except -2
    cdef int assert_clause(self) except -1
    cdef list core(self, int32_t refused)
    cdef int reduce(self) except -1
    cdef int unwatch_all(self) except -1
    cdef int forget_all(self, int32_t given_words) except -1
    cdef int mark(self, int32_t variable, uint8_t how) except -1
    cdef void unmark(self) noexcept
    cdef void log(self, const char* prefix, Span clause) noexcept
