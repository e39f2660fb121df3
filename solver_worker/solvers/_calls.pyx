"""The loops that feed a solver and read from it. A function is given by its address."""

from cpython cimport array
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdio cimport FILE, ferror
from libc.stdlib cimport abs

ctypedef void (*Add)(void*, int) except + nogil
ctypedef int (*Value)(void*, int) noexcept nogil

cdef extern from *:
    """
    #ifdef _WIN32
    #include <io.h>
    #else
    #include <unistd.h>
    #endif
    """
    int close(int)

cdef array.array NO_TOKENS = array.array("i")


cdef class Restarts:
    """Glucose looks at an interrupt only when it restarts, which it may put off for minutes.

    Two of its fields decide that. They are known by their defaults, and left alone if not found.
    """

    cdef double* factors
    cdef double forcing, blocking

    def __init__(self, size_t solver):
        cdef double* fields = <double*>solver
        cdef int at
        for at in range(16):
            if (fields[at], fields[at + 1], fields[at + 2], fields[at + 3]) == (0.8, 1.4, 50, 5000):
                self.factors = fields + at

    def force(self):
        if self.factors and not self.forcing:
            self.forcing, self.blocking = self.factors[0], self.factors[1]
            self.factors[0] = self.factors[1] = 1e9

    def release(self):
        if self.forcing:
            self.factors[0], self.factors[1], self.forcing = self.forcing, self.blocking, 0


def in_file_order(
    const int[::1] mutexes, const int[::1] sizes, const int[::1] literals, const int[::1] places
):
    """A checked Input as tokens. The order steers the search, and is the file's if it is known."""
    cdef Py_ssize_t pairs = mutexes.shape[0] // 2, count = sizes.shape[0], clause, i
    cdef Py_ssize_t mutex = 0, start = 0
    cdef array.array tokens = array.clone(NO_TOKENS, 3 * pairs + count + literals.shape[0], False)
    cdef int* out = tokens.data.as_ints
    for clause in range(count + 1):
        while mutex < (pairs if clause == count else places[clause] if places.shape[0] else 0):
            out[0], out[1], out[2] = -mutexes[2 * mutex], -mutexes[2 * mutex + 1], 0
            out, mutex = out + 3, mutex + 1
        if clause < count:
            for i in range(sizes[clause]):
                out[i] = literals[start + i]
            out[sizes[clause]] = 0
            out, start = out + sizes[clause] + 1, start + sizes[clause]
    return tokens


def add_each(array.array tokens not None, add_clause, solver=None):
    """Whether no call returned False. With a solver, it is the extension's own function."""
    cdef bint consistent = True
    cdef Py_ssize_t at, end, start = 0
    for end in range(len(tokens)):
        if tokens.data.as_ints[end] == 0:
            clause = [tokens.data.as_ints[at] for at in range(start, end)]
            added = add_clause(clause, False) if solver is None else add_clause(solver, clause)
            consistent &= added is not False
            start = end + 1
    return consistent


def add_all(size_t add, size_t solver, array.array tokens not None):
    cdef Py_ssize_t at, count = len(tokens)
    with nogil:
        for at in range(count):
            (<Add>add)(<void*>solver, tokens.data.as_ints[at])


def last_variable(array.array tokens not None):
    cdef int last = 0
    cdef Py_ssize_t at
    for at in range(len(tokens)):
        last = max(last, abs(tokens.data.as_ints[at]))
    return last


def values(size_t value, size_t solver, int last):
    cdef int v
    return [v if (<Value>value)(<void*>solver, v) > 0 else -v for v in range(1, last + 1)]


def capsule_address(capsule):
    return <size_t>PyCapsule_GetPointer(capsule, NULL)


def has_failed(stream):
    """Whether a write to the C stream in this capsule has."""
    return ferror(<FILE*>PyCapsule_GetPointer(stream, NULL)) != 0


def buffer_address(const unsigned char[::1] view):
    return <size_t>&view[0]


cdef class Descriptor:
    """It closes when it is freed. Python code that did so could swallow a signal's exception."""

    cdef readonly int number

    def __cinit__(self, int number):
        self.number = number

    def __dealloc__(self):
        close(self.number)
