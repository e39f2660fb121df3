cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t
from libcpp.vector cimport vector

from solver_worker.goals._activity cimport Activity
from solver_worker.goals._learning cimport Learning
from solver_worker.goals._propagation cimport Propagation


@cython.final
cdef class BoundedSearch:
    cdef Propagation state
    cdef Learning learning
    cdef Activity activity
    cdef vector[double] costs  # By literal, of making it true.
    cdef vector[int32_t] dear  # The literals that cost anything, the dearest first.
    cdef vector[int32_t] open_dear, paid, preferred, clause
    cdef vector[double] totals  # The cost so far, before each of `paid` and after the last.
    cdef vector[int8_t] model  # The cheapest of the last call, by literal.
    cdef double bound, cost
    cdef int32_t root, given_words, counted, checked, next_preferred
    cdef bint is_exhausted

    cdef bint fix(self, int32_t literal) except -1
    cdef int release(self) except -1
    cdef bint minimise(self, double bound, int64_t conflicts) except -1
    cdef int32_t propagate(self) except -1
    cdef int32_t explain(self, double slack) except -1
    cdef int32_t decide(self) except -1
    cdef int backtrack(self, int32_t level) except -1
