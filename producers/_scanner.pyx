"""The inner loops of reading DIMACS: text to numbers, and numbers to mutexes and clauses."""

from cpython.bytearray cimport PyByteArray_FromStringAndSize
from libc.stdint cimport INT32_MAX, INT32_MIN, int32_t, int64_t, uint64_t
from libc.stdlib cimport abs
from libc.string cimport memchr, memcpy
from libcpp.vector cimport vector

from amobus.formula._bits cimport lowest_bit

# The token for a line end inside a clause, which may be a 0 that was left off.
BREAK = INT32_MIN


cdef inline bint is_space(unsigned char byte) noexcept nogil:
    return byte == c' ' or c'\t' <= byte <= c'\r'


cdef inline int short_number(const unsigned char* text, uint64_t* value) noexcept nogil:
    """Reads up to seven digits from eight bytes at once. Returns how many, or 0 if none or more."""
    cdef uint64_t word = (
        text[0] | <uint64_t>text[1] << 8 | <uint64_t>text[2] << 16 | <uint64_t>text[3] << 24
        | <uint64_t>text[4] << 32 | <uint64_t>text[5] << 40 | <uint64_t>text[6] << 48
        | <uint64_t>text[7] << 56
    ) ^ 0x3030303030303030ULL
    cdef uint64_t past_nine = (word & 0x7F7F7F7F7F7F7F7FULL) + 0x7676767676767676ULL
    cdef uint64_t others = (word | past_nine) & 0x8080808080808080ULL
    cdef int digits = lowest_bit(others) // 8 if others else 0
    if digits:
        word <<= 64 - 8 * digits
        word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FFULL
        word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFFULL
        value[0] = (word * 10000 + (word >> 32)) & 0xFFFFFFFFULL
    return digits


cdef inline const unsigned char* plain_literal(
    const unsigned char* text, int32_t* literal
) noexcept nogil:
    """Past a short literal and one space, or NULL."""
    cdef bint negative = text[0] == c'-'
    cdef uint64_t value = 0
    cdef int digits = short_number(text + negative, &value)
    literal[0] = -<int32_t>value if negative else <int32_t>value
    return text + negative + digits + 1 if value and text[negative + digits] == c' ' else NULL


cdef class Scanner:
    """Reads numbers and comments, and counts what a header can later be held against.

    A 0 that ends no literal is counted in `empties` and makes no token.
    """

    cdef public int64_t line, empties
    cdef readonly int64_t clauses, open_literals, open_line, last_variable
    cdef readonly int64_t breaks, first_break_line, empty_line
    cdef readonly bint empty_is_last
    cdef readonly int64_t longest, longest_line  # A clause's literals, and where it starts.
    cdef int64_t literal_line
    cdef vector[int32_t] tokens
    cdef size_t count

    def __cinit__(self):
        self.line = 1

    def scan(self, bytes text, Py_ssize_t at):
        """Reads whole lines from `at`. Returns where the first other word starts, or the end."""
        if not (0 <= at <= len(text) and text.endswith(b"\n")):
            raise ValueError("the scanner takes whole lines")
        cdef const unsigned char* start = text
        cdef const unsigned char* end = start + len(text)
        cdef const unsigned char* here = start + at
        cdef const unsigned char* word
        cdef const unsigned char* digits
        cdef uint64_t value
        cdef size_t room = self.count + (end - here) + 1
        if self.tokens.size() < room:
            self.tokens.resize(room)
        cdef int32_t* out = self.tokens.data() + self.count
        with nogil:
            # The final newline stops every inner loop.
            while here < end:
                if is_space(here[0]):
                    self.line += here[0] == c'\n'
                    here += 1
                    if self.open_literals == 0:
                        here = self.scan_plain_lines(here, end, &out)
                    continue
                word = here
                here += here[0] == c'-' or here[0] == c'+'
                digits, value = here, 0
                while <unsigned char>(here[0] - c'0') < 10 and value <= INT32_MAX:
                    value = 10 * value + (here[0] - c'0')
                    here += 1
                if here == digits or value > INT32_MAX or not is_space(here[0]):
                    here = word
                    if not self.starts_comment(word):
                        break
                    here = <const unsigned char*>memchr(word, c'\n', end - word)
                elif value:
                    if self.open_literals == 0:
                        self.open_line = self.line
                        self.empty_is_last = False
                    elif self.literal_line != self.line:
                        if self.breaks == 0:
                            self.first_break_line = self.literal_line
                        self.breaks += 1
                        out[0] = INT32_MIN
                        out += 1
                    self.literal_line = self.line
                    self.open_literals += 1
                    if self.open_literals > self.longest:
                        self.longest, self.longest_line = self.open_literals, self.open_line
                    self.last_variable = max(self.last_variable, <int64_t>value)
                    out[0] = -<int32_t>value if word[0] == c'-' else <int32_t>value
                    out += 1
                elif self.open_literals:
                    self.open_literals = 0
                    self.clauses += 1
                    out[0] = 0
                    out += 1
                else:
                    self.empties += 1
                    self.empty_line = self.line
                    self.empty_is_last = True
        self.count = out - self.tokens.data()
        return here - start

    cdef const unsigned char* scan_plain_lines(
        self, const unsigned char* here, const unsigned char* end, int32_t** tokens
    ) noexcept nogil:
        """The short way through lines like "-1 -2 0", which are most of a large file."""
        cdef const unsigned char* after = here
        cdef int32_t* out = tokens[0]
        cdef int32_t largest = 0, largest_on_line = 0
        cdef int64_t lines = 0, size = 0, longest = self.longest
        while end - after >= 12 and size < longest:  # A longer clause has to be noted.
            after = plain_literal(after, out + size)
            if not after:
                break
            largest_on_line, size = max(largest_on_line, abs(out[size])), size + 1
            if after[0] == c'0' and after[1] == c'\n':
                out[size], after = 0, after + 2
                here, out, size = after, out + size + 1, 0
                largest, lines = largest_on_line, lines + 1
        if lines:
            self.line += lines
            self.clauses += lines
            self.open_line = self.literal_line = self.line - 1
            self.last_variable = max(self.last_variable, <int64_t>largest)
            self.empty_is_last = False
            tokens[0] = out
        return here

    cdef inline bint starts_comment(self, const unsigned char* word) noexcept nogil:
        if word[0] | 32 != c'c' and word[0] != c'#':
            return False
        # After a literal on the same line, "c3" is more likely a slip than a comment.
        return self.open_literals == 0 or self.literal_line != self.line or is_space(word[1])

    def take(self):
        """The tokens so far, as 32-bit numbers."""
        tokens = PyByteArray_FromStringAndSize(<char*>self.tokens.data(), 4 * self.count)
        self.count = 0
        return memoryview(tokens).cast("i")

    def take_open_literals(self):
        """Withdraws the unfinished clause, which must lie on the current line."""
        if self.open_literals and (
            self.open_line != self.line or <size_t>self.open_literals > self.count
        ):
            raise ValueError("the open clause began on an earlier line")
        self.count -= self.open_literals
        literals = [self.tokens[self.count + i] for i in range(self.open_literals)]
        self.open_literals = 0
        return literals


def split(const int32_t[::1] tokens):
    """Sorts 0-terminated clauses into mutexes and the rest.

    Returns the mutexes, the other clauses' sizes, literals and places, and the tokens used.
    """
    import numpy as np  # Only here, since a small file is solved sooner than it loads.

    cdef Py_ssize_t total = tokens.shape[0], start = 0, i, size
    cdef Py_ssize_t mutex_literals = 0, clauses = 0, clause_literals = 0
    arrays = [np.empty(total + 1, np.int32) for _ in range(4)]
    cdef int32_t[::1] mutexes = arrays[0], sizes = arrays[1]
    cdef int32_t[::1] literals = arrays[2], places = arrays[3]
    with nogil:
        for i in range(total):
            if tokens[i]:
                continue
            size = i - start
            if size == 2 and abs(tokens[start]) != abs(tokens[start + 1]):
                mutexes[mutex_literals] = -tokens[start]
                mutexes[mutex_literals + 1] = -tokens[start + 1]
                mutex_literals += 2
            else:
                memcpy(&literals[clause_literals], &tokens[start], 4 * size)
                clause_literals += size
                sizes[clauses] = size
                places[clauses] = mutex_literals // 2
                clauses += 1
            start = i + 1
    lengths = (mutex_literals, clauses, clause_literals, clauses)
    return (*[array[:length].copy() for array, length in zip(arrays, lengths)], start)
