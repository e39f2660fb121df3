"""The two encodings of a limit on a sum of leaves. In a clause here, 0 is no literal."""

cimport cython
from cpython cimport array
from cython.operator cimport dereference
from libc.stdint cimport int32_t, int64_t
from libcpp.map cimport map as ordered_map
from libcpp.vector cimport vector

cdef int64_t FAR = 2**62
cdef enum:  # In place of a node's variable.
    ALWAYS = 0
    NEVER = -1

cdef struct Node:  # The leaves from some level on are within any limit from `low` to `high`.
    int64_t low, high
    int32_t variable

# For each value from 0 on, a literal that is true if the digit reaches it, or 0.
ctypedef vector[int32_t] Digit


@cython.final
cdef class Circuit:
    cdef vector[int32_t] written
    cdef readonly int32_t last
    cdef readonly int64_t clauses
    cdef readonly list guards  # The limit holds only if all of these are true.

    def __init__(self, int32_t last):
        self.last, self.guards = last, []

    def copy(self):
        cdef Circuit other = Circuit(0)
        other.become(self)
        return other

    def become(self, Circuit other):
        self.written, self.last, self.clauses = other.written, other.last, other.clauses
        self.guards = other.guards

    cpdef int32_t fresh(self) except -1:
        if self.last >= 2**30:
            raise MemoryError
        self.last += 1
        return self.last

    def add(self, clause):
        cdef int32_t literal
        for literal in clause:
            if literal:
                self.written.push_back(literal)
        self.written.push_back(0)
        self.clauses += 1

    def forbid(self, literals):
        self.add([-literal for literal in (*self.guards, *literals)])

    def append_to(self, array.array tokens not None):
        array.extend_buffer(tokens, <char*>self.written.data(), self.written.size())

    def diagram(self, list leaves, int64_t limit, double most):
        """False, with no change, if it would then have over so many clauses."""
        size, last, clauses = self.written.size(), self.last, self.clauses
        cdef Node root = Diagram(self, leaves, most).node(0, limit)
        if self.clauses > most:
            self.written.resize(size)
            self.last, self.clauses = last, clauses
            return False
        if root.variable != ALWAYS:
            self.forbid([-root.variable])
        return True

    def totalizer(self, list leaves, limit, int base):
        Totalizer(self, limit, base).limit_sum(leaves)

    cdef int imply(self, int32_t a, int32_t b, int32_t c, int32_t x, int32_t y) except -1:
        """If a, b and c, then x or y."""
        cdef int32_t literal
        for literal in (-a, -b, -c, x, y):
            if literal:
                self.written.push_back(literal)
        self.written.push_back(0)
        self.clauses += 1
        return 0


@cython.final
cdef class Diagram:
    """Reduced by intervals, as by Abío, Nieuwenhuis, Oliveras and Rodríguez-Carbonell (2012)."""

    cdef Circuit circuit
    cdef vector[vector[int32_t]] literals
    cdef vector[vector[int64_t]] values
    cdef vector[char] is_chain
    cdef vector[int64_t] most_from  # What the leaves from each level on add up to at most.
    cdef vector[ordered_map[int64_t, Node]] nodes  # By level, and by their `high`.
    cdef double most

    def __init__(self, Circuit circuit, list leaves, double most):
        self.circuit, self.most = circuit, most
        self.literals, self.values, self.is_chain = zip(*leaves)
        self.nodes.resize(len(leaves))
        self.most_from.resize(len(leaves) + 1)
        for level in reversed(range(len(leaves))):
            self.most_from[level] = self.most_from[level + 1] + self.values[level].back()

    cdef Node node(self, size_t level, int64_t limit) except *:
        if limit < 0:
            return Node(-FAR, -1, NEVER)
        if limit >= self.most_from[level] or self.circuit.clauses > self.most:
            return Node(self.most_from[level], FAR, ALWAYS)
        known = self.nodes[level].lower_bound(limit)
        if known != self.nodes[level].end() and dereference(known).second.low <= limit:
            return dereference(known).second
        cdef Node child, made = self.node(level + 1, limit)
        cdef int32_t without = made.variable, before = without
        cdef vector[int32_t] children
        cdef int64_t value
        cdef size_t i
        for value in self.values[level]:
            child = self.node(level + 1, limit - value)
            made.low, made.high = max(made.low, child.low + value), min(made.high, child.high + value)
            children.push_back(child.variable)
        if children.back() != without:
            made.variable = self.circuit.fresh()
            if without != ALWAYS:
                self.circuit.imply(made.variable, 0, 0, without, 0)
        for i in range(children.size()):
            if children[i] != before:
                self.circuit.imply(made.variable, self.literals[level][i], 0, max(children[i], 0), 0)
                before = children[i] if self.is_chain[level] else without
        self.nodes[level][made.high] = made
        return made


@cython.final
cdef class Totalizer:
    """A tree of additions of numbers whose digits are unary (Zha, Koshimura and Fujita, 2019)."""

    cdef Circuit circuit
    cdef object limit
    cdef int base
    cdef vector[int32_t] wanted  # The limit's digits, from the lowest. The last may pass the base.

    def __init__(self, Circuit circuit, limit, int base):
        self.circuit, self.limit, self.base = circuit, limit, base
        while limit >= 2 * base:
            limit, digit = divmod(limit, base)
            self.wanted.push_back(digit)
        self.wanted.push_back(limit)

    cdef int limit_sum(self, list leaves) except -1:
        cdef vector[Digit] total = self.sum(leaves)
        cdef size_t place, value
        reached = []
        for place in reversed(range(self.wanted.size())):
            for value in range(self.wanted[place] + 1, total[place].size()):
                if total[place][value]:
                    self.circuit.forbid([*reached, total[place][value]])
            if self.wanted[place]:
                if not total[place][self.wanted[place]]:
                    break
                reached.append(total[place][self.wanted[place]])
        return 0

    cdef vector[Digit] zero(self) except *:
        cdef vector[Digit] number = vector[Digit](self.wanted.size(), Digit(self.base))
        number.back().resize(self.wanted.back() + 1)
        return number

    cdef vector[Digit] sum(self, list leaves) except *:
        if len(leaves) == 1:
            return self.number(leaves[0])
        cdef vector[Digit] left = self.sum(leaves[: len(leaves) // 2])
        cdef vector[Digit] right = self.sum(leaves[len(leaves) // 2 :])
        cdef vector[Digit] total = self.zero()
        cdef int32_t carry = 0
        cdef size_t place
        for place in range(total.size()):
            carry = self.add(left[place], right[place], carry, total[place], place + 1 == total.size())
        return total

    cdef vector[Digit] number(self, leaf) except *:
        cdef vector[Digit] number = self.zero()
        cdef size_t place, top = number.size() - 1
        reasons = {}
        for literal, value, above in zip(leaf.literals, leaf.values, [*leaf.literals[1:], 0]):
            if value > self.limit:
                self.circuit.forbid([literal])
                continue
            for place in range(top):
                value, digit = divmod(value, self.base)
                # In a chain, only the last true literal has the lower digits.
                reasons.setdefault((place, digit), []).append((literal, above * leaf.is_chain))
            reasons.setdefault((top, value), []).append((literal, 0))
        for (place, digit), causes in reasons.items():
            if digit and len(causes) == 1 and not causes[0][1]:
                number[place][digit] = causes[0][0]
            elif digit:
                number[place][digit] = self.circuit.fresh()
                for literal, above in causes:
                    self.circuit.imply(literal, 0, 0, above, number[place][digit])
        return number

    cdef int32_t add(self, Digit& left, Digit& right, int32_t carry, Digit& out, bint is_top) except? 0:
        """Returns the next carry."""
        cdef int32_t i, j, k, value, carried = 0, size = out.size()
        cdef int32_t parts = (largest(left) > 0) + (largest(right) > 0)
        if not carry and parts < 2:
            out.swap(left if largest(left) else right)
            return 0
        if not is_top and largest(left) + largest(right) + (carry != 0) >= size:
            carried = self.circuit.fresh()
        for i in range(size):
            for j in range(size if left[i] or not i else 0):
                for k in range(1 + (carry != 0) if right[j] or not j else 0):
                    value = i + j + k
                    if value >= size and is_top:
                        self.circuit.forbid([left[i], right[j], k * carry])
                        continue
                    if value >= size:
                        self.circuit.imply(left[i], right[j], k * carry, carried, 0)
                    if value % size:
                        out[value % size] = out[value % size] or self.circuit.fresh()
                        self.circuit.imply(
                            left[i], right[j], k * carry, out[value % size], carried * (value < size)
                        )
        return carried


cdef inline int32_t largest(Digit& digit) noexcept:
    cdef int32_t value = digit.size() - 1
    while value and not digit[value]:
        value -= 1
    return value
