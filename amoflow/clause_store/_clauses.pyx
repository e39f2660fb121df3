"""A program's clauses, in the numbers that solvers see.

A variable keeps its own number for as long as it can. Once a number is taken for an auxiliary
variable, or a huge variable would waste memory, each new variable gets the next free number.
"""

from cpython cimport array
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.number cimport PyIndex_Check
from libc.stdint cimport INT32_MAX, int32_t, int64_t
from libc.stdlib cimport abs
from libcpp.vector cimport vector

from amobus.errors import AmoflowError, InputError
from amobus.formula.limits import MAX_CLAUSE_LITERALS, ClauseTooLong

cdef Py_ssize_t LONGEST_CLAUSE = MAX_CLAUSE_LITERALS
# A solver takes about 150 bytes for each number up to the last.
cdef int64_t UNUSED_NUMBERS_ALLOWED = 2**22
cdef array.array NO_TOKENS = array.array("i")


cdef class Clauses:
    """A call that is refused changes nothing. `tokens` has a 0 after each clause."""

    cdef readonly array.array tokens
    cdef public int64_t constraints, size
    cdef readonly int64_t mutexes
    cdef readonly int32_t last_variable, last_number
    cdef public bint closed
    cdef bint compacts
    cdef int32_t last_unchanged
    cdef dict numbers  # Of the variables after that one.
    cdef vector[int32_t] variables  # Of the numbers after that one.

    def __init__(self, bint compacts):
        self.tokens, self.numbers, self.compacts = array.copy(NO_TOKENS), {}, compacts

    @property
    def is_renumbered(self):
        return self.last_number != self.last_unchanged

    def add_clause(self, literals):
        cdef vector[int32_t] clause
        self.read(literals, clause)
        if <Py_ssize_t>clause.size() > LONGEST_CLAUSE:
            raise ClauseTooLong
        clause.push_back(0)
        self.store(clause)

    def add_clauses(self, const int32_t[::1] tokens):
        """In bulk, for a caller that has checked them. Each ends in a 0."""
        cdef vector[int32_t] clauses
        self.read([], clauses)
        if tokens.shape[0]:
            clauses.assign(&tokens[0], &tokens[0] + tokens.shape[0])
        self.store(clauses)

    def inward(self, literals):
        """A program's literals as numbers. Its variables exist from now on."""
        cdef vector[int32_t] checked
        self.read(literals, checked)
        return [self.number(literal) for literal in checked]

    def outward(self, list numbers):
        """Numbers as the program's literals, less the auxiliary ones."""
        return [self.literal(number) for number in numbers if self.literal(number)]

    def fresh(self, int64_t count):
        """Takes numbers for auxiliary variables, and returns the first."""
        if self.last_number + count > INT32_MAX:
            raise InputError(f"auxiliary variables would pass the limit of {INT32_MAX}")
        self.variables.resize(self.variables.size() + count)
        self.last_number += count
        return self.last_number - count + 1

    def listed(self, list numbers):
        """A model as a literal for each variable up to the last. One that it lacks is false."""
        cdef vector[char] true = vector[char](<size_t>self.last_variable + 1)
        cdef int64_t variable
        for number in numbers:
            true[max(self.literal(number), 0)] = True
        return [variable if true[variable] else -variable for variable in range(1, true.size())]

    cdef int read(self, literals, vector[int32_t]& out) except -1:
        cdef int overflow = 0
        cdef int64_t value
        if self.closed:
            raise AmoflowError("the solver is closed")
        out.reserve(8)
        for given in literals:
            value = PyLong_AsLongLongAndOverflow(given, &overflow) if PyIndex_Check(given) else 0
            if overflow or not value or not -INT32_MAX <= value <= INT32_MAX:
                rule = f"a literal is a non-zero integer between -{INT32_MAX} and {INT32_MAX}"
                raise InputError(f"{rule}, and {given!r} is not")
            out.push_back(value)
        return 0

    cdef int store(self, vector[int32_t]& tokens) except -1:
        cdef size_t at, start = 0
        self.size += tokens.size()
        for at in range(tokens.size()):
            if tokens[at]:
                tokens[at] = self.number(tokens[at])
            else:
                self.constraints += 1
                self.mutexes += at - start == 2 and abs(tokens[start]) != abs(tokens[start + 1])
                start = at + 1
        if start:
            array.extend_buffer(self.tokens, <char*>tokens.data(), start)
        return 0

    cdef int32_t number(self, int32_t literal) except? 0:
        cdef int32_t number, variable = abs(literal)
        if variable <= self.last_unchanged:
            return literal
        self.last_variable = max(self.last_variable, variable)
        is_huge = self.compacts and variable > UNUSED_NUMBERS_ALLOWED + self.size
        if self.last_number == self.last_unchanged and not is_huge:
            self.last_number = self.last_unchanged = variable
            return literal
        number = self.numbers.get(variable, 0)
        if not number:
            number = self.numbers[variable] = Clauses.fresh(self, 1)
            self.variables[number - self.last_unchanged - 1] = variable
        return number if literal > 0 else -number

    cdef int32_t literal(self, int64_t number) noexcept:
        """0 for an auxiliary variable, also one that a solver has made up."""
        cdef int64_t place = max(number, -number) - self.last_unchanged
        if place <= 0:
            return number
        if place > <int64_t>self.variables.size():
            return 0
        return self.variables[place - 1] if number > 0 else -self.variables[place - 1]
