"""Reads a graph by variables, to find and take stretches of them that repeat.

A *window* is a range of variables, with the edges whose lower end lies in it.
"""

import numpy

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.stdlib cimport abs
from libcpp.vector cimport vector

from amobus.formula._arrays cimport mixed, to_array
from clusterer.covering._pieces cimport FACTORED
from clusterer.graph._graph cimport Arc, Graph


def last_variable(Graph graph):
    """Of a graph that was just rebuilt, as for the functions below."""
    return abs(graph.literals.back())


def profile(Graph graph):
    """For each variable: a hash of its edges upwards that no shift changes, and the numbers of
    its edges upwards and downwards."""
    cdef int64_t[:, ::1] found = numpy.zeros((3, last_variable(graph) + 1), numpy.int64)
    cdef int32_t literal, other
    cdef uint64_t total
    cdef size_t node
    cdef Arc arc
    with nogil:
        for node in range(graph.literals.size()):
            literal, total = graph.literals[node], 0
            for arc in graph.arcs[node]:
                other = graph.literals[arc.first]
                total += mixed(4LL * (abs(other) - abs(literal)) + 2 * (other < 0) + (literal < 0))
            found[0, abs(literal)] += total >> 2
            found[1, abs(literal)] += graph.arcs[node].size()
            found[2, abs(literal)] += graph.lower[node].size()
    return numpy.asarray(found)


def mutexes_of(Graph graph, int32_t start, int32_t stop):
    """The window's, as flat pairs in an order that a shift keeps."""
    cdef vector[int32_t] pairs
    cdef int32_t variable, sign, node
    cdef Arc arc
    with nogil:
        for variable in range(start, stop):
            for sign in range(1, -2, -2):
                node = graph.find(sign * variable)
                for arc in graph.arcs[node]:
                    pairs.push_back(sign * variable)
                    pairs.push_back(graph.literals[arc.first])
    return to_array(pairs)


def claim(Graph graph, int32_t start, int32_t stop):
    """Takes the window's edges out of the cover's hands."""
    cdef int32_t variable, sign, node
    cdef size_t i
    for variable in range(start, stop):
        for sign in range(1, -2, -2):
            node = graph.find(sign * variable)
            for i in range(graph.arcs[node].size()):
                graph.arcs[node][i].second = FACTORED
