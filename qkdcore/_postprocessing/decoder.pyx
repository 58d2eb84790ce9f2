"""The syndrome of one frame, and the search for the frame that has a given syndrome."""

from libc.stdint cimport int16_t, int32_t, uint8_t
from libc.string cimport memcmp

from .._base.workspace cimport Scratch, spend

import math

import numpy as np


cdef extern from "belief_propagation.h" nogil:
    enum:
        BELIEF_UNIT, STRIP, SUREST_BELIEF

    ctypedef struct Layer:
        int size, degree
        const int32_t *columns
        const int32_t *shifts

    ctypedef struct EdgeStrip:
        pass

    void lanes_select()
    void lanes_update_layer(
        const Layer *layer, const uint8_t *syndrome, int16_t *beliefs, int16_t *messages,
        EdgeStrip *edges
    )
    void lanes_layer_parities(const Layer *layer, const int16_t *beliefs, uint8_t *parities)

lanes_select()

# The checks must be able to overrule a bit, even where the caller believes in no errors at all.
SUREST_EVIDENCE = 15 * math.log(2)
# Frames near the threshold need up to about half as many.
MOST_ITERATIONS = 400


cdef class Graph:
    """A `Code`'s arrays, for use without the GIL."""

    cdef const int32_t[::1] starts, columns, shifts
    cdef int size, layers

    def __init__(self, code):
        self.starts, self.columns, self.shifts = code.starts, code.columns, code.shifts
        self.size, self.layers = code.size, len(code.starts) - 1

    cdef Layer layer(self, int row) noexcept nogil:
        cdef Layer layer
        cdef int first = self.starts[row]
        layer.size, layer.degree = self.size, self.starts[row + 1] - first
        layer.columns, layer.shifts = &self.columns[first], &self.shifts[first]
        return layer


def _beliefs(code, values):
    """Return a row for each block: the values, then zeros that both sides know, and spare room."""
    beliefs = np.full((code.blocks, code.size + STRIP), SUREST_BELIEF, np.int16)
    whole, rest = divmod(len(values), code.size)
    beliefs[:whole, : code.size] = values[: whole * code.size].reshape(whole, code.size)
    beliefs[whole : whole + 1, :rest] = values[whole * code.size :]
    return beliefs


def syndrome_of(code, bits):
    """Return the parities of all checks. Both are arrays of zeros and ones."""
    cdef Graph graph = Graph(code)
    cdef const int16_t[::1] beliefs = _beliefs(code, -bits.view(np.int8)).ravel()
    syndrome = np.empty(code.checks, np.uint8)
    cdef uint8_t[::1] parities = syndrome
    cdef Layer layer
    cdef int row
    with nogil:
        for row in range(graph.layers):
            layer = graph.layer(row)
            lanes_layer_parities(&layer, &beliefs[0], &parities[row * graph.size])
    return syndrome


def decode(code, evidence, syndrome, int most=MOST_ITERATIONS):
    """Return the bits that have this syndrome, or None, and the number of iterations.

    `evidence` is ln P(0)/P(1) for each bit.
    """
    if len(syndrome) != code.checks:
        raise ValueError(f"the code has {code.checks} checks, got {len(syndrome)}")
    cdef const uint8_t[::1] wanted = np.concatenate([syndrome, np.zeros(STRIP, np.uint8)])
    cdef Graph graph = Graph(code)
    scaled = np.clip(evidence, -SUREST_EVIDENCE, SUREST_EVIDENCE, dtype=np.float32)
    scaled *= BELIEF_UNIT / math.log(2)
    found = _beliefs(code, np.rint(scaled, out=scaled))
    cdef int16_t[::1] beliefs = found.ravel()
    cdef size_t padded = (graph.size + STRIP - 1) // STRIP * STRIP
    cdef int16_t[::1] messages = _aligned(len(code.columns) * padded * 2).view(np.int16)
    cdef uint8_t[::1] edges = _aligned(int(np.diff(code.starts).max()) * sizeof(EdgeStrip))
    cdef uint8_t[::1] parities = np.empty(graph.size, np.uint8)
    cdef Scratch scratch = Scratch()
    cdef Layer layer
    cdef int row, iterations = 0
    cdef bint solved = False
    with nogil:
        while not solved and iterations < most:
            for row in range(graph.layers):
                layer = graph.layer(row)
                lanes_update_layer(
                    &layer, &wanted[row * graph.size], &beliefs[0],
                    &messages[graph.starts[row] * padded], <EdgeStrip *>&edges[0]
                )
            iterations += 1
            spend(&scratch.space, messages.shape[0])
            for row in range(graph.layers):
                layer = graph.layer(row)
                lanes_layer_parities(&layer, &beliefs[0], &parities[0])
                if memcmp(&parities[0], &wanted[row * graph.size], graph.size):
                    break
            else:
                solved = True
    if not solved:
        return None, iterations
    return (found[:, : code.size] < 0).ravel()[: len(evidence)].view(np.uint8), iterations


def _aligned(size):
    """Return zeroed bytes that start on a cache line."""
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size]
