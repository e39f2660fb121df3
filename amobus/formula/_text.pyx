"""The inner loop of writing rows of literals as text."""

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memcpy
from libcpp.vector cimport vector


def format_rows(const int32_t[::1] sizes, const int32_t[::1] literals, bytes prefix, bytes suffix):
    cdef const char* before = prefix
    cdef const char* after = suffix
    cdef size_t before_size = len(prefix), after_size = len(suffix)
    cdef Py_ssize_t row, column, at = 0
    cdef int64_t total = 0
    cdef vector[char] text
    cdef char[10] digits
    cdef int count
    cdef uint32_t value
    for row in range(sizes.shape[0]):
        total += <uint32_t>sizes[row]
    if total != literals.shape[0]:
        raise ValueError("the sizes do not add up to the literals")
    text.resize(12 * total + (before_size + after_size) * sizes.shape[0] + 1)
    cdef char* out = text.data()
    with nogil:
        for row in range(sizes.shape[0]):
            memcpy(out, before, before_size)
            out += before_size
            for column in range(sizes[row]):
                if column:
                    out[0] = c' '
                    out += 1
                value = <uint32_t>literals[at]
                if literals[at] < 0:
                    out[0] = c'-'
                    out += 1
                    value = -value
                at += 1
                count = 0
                while count == 0 or value:
                    digits[count] = c'0' + value % 10
                    value //= 10
                    count += 1
                while count:
                    count -= 1
                    out[0] = digits[count]
                    out += 1
            # An empty row is "0", not " 0".
            count = sizes[row] == 0 and after[0] == c' '
            memcpy(out, after + count, after_size - count)
            out += after_size - count
    return text.data()[:out - text.data()]
