from libc.stdint cimport int64_t

ctypedef int64_t count

# One buffer for each user, so that a callee never overwrites its caller's arrays.
cdef enum Slot:
    WIGNER_COLUMNS, LADDER, BLOCK, BLOCK_MASSES, BLOCK_TERMS, NODES, SPINS, SPIN_TERMS, FLIPS
    UNERASED, SLOTS

cdef struct Workspace:
    char *memory[<int>SLOTS]
    size_t size[<int>SLOTS]
    double work


cdef class Scratch:
    cdef Workspace space


cdef double *reserve(Workspace *space, Slot slot, size_t doubles) except NULL nogil
cdef int spend(Workspace *space, double work) except -1 nogil
