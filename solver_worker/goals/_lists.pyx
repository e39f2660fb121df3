"""A list of numbers for each key, all in one array."""

cimport cython
from libc.stdint cimport UINT32_MAX


@cython.final
cdef class Lists:
    """What is enlisted shows after `seal`. In symmetric lists each entry has its key in turn."""

    def __init__(self, bint is_symmetric=False):
        self.is_symmetric = is_symmetric
        self.starts.push_back(0)

    cdef int seal(self, size_t keys) except -1:
        cdef size_t i, key, known = self.starts.size() - 1, step = 1 if self.is_symmetric else 2
        cdef size_t total = self.entries.size() + self.pending.size() // step
        cdef int32_t entry
        if self.pending.empty() and keys == known:
            return 0
        if total > UINT32_MAX:
            raise MemoryError
        # Two places late, so that each start has moved to its own place once all are filled.
        cdef vector[uint32_t] starts = vector[uint32_t](keys + 2)
        cdef vector[int32_t] entries
        entries.resize(total)
        for key in range(known):
            starts[key + 2] = row(self, key).size()
        for i from 0 <= i < self.pending.size() by step:
            starts[self.pending[i] + 2] += 1
        for key in range(keys):
            starts[key + 2] += starts[key + 1]
        for key in range(known):
            for entry in row(self, key):
                entries[starts[key + 1]] = entry
                starts[key + 1] += 1
        for i from 0 <= i < self.pending.size() by step:
            entries[starts[self.pending[i] + 1]] = self.pending[i ^ 1]
            starts[self.pending[i] + 1] += 1
        starts.pop_back()
        self.starts.swap(starts)
        self.entries.swap(entries)
        self.pending.clear()
        self.pending.shrink_to_fit()
        return 0
