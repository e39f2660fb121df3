cimport cython
from libc.stdint cimport int32_t, uint32_t
from libcpp.vector cimport vector


cdef extern from *:
    """
    struct Span {
        int32_t *first, *last;
        Span(int32_t* first = 0, int32_t* last = 0) : first(first), last(last) {}
        int32_t* begin() const { return first; }
        int32_t* end() const { return last; }
        size_t size() const { return last - first; }
    };
    """
    cdef cppclass Span:  # Numbers that lie elsewhere, for a `for` loop.
        Span()
        Span(int32_t*, int32_t*)
        int32_t* begin()
        int32_t* end()
        size_t size()


@cython.final
cdef class Lists:
    cdef vector[uint32_t] starts
    cdef vector[int32_t] entries, pending
    cdef bint is_symmetric

    cdef int seal(self, size_t keys) except -1


cdef inline int enlist(Lists lists, int32_t key, int32_t entry) except -1:
    lists.pending.push_back(key)
    lists.pending.push_back(entry)
    return 0


cdef inline Span row(Lists lists, int32_t key) noexcept:
    cdef int32_t* entries = lists.entries.data()
    return Span(entries + lists.starts[key], entries + lists.starts[key + 1])
