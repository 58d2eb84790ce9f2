"""The generator SplitMix64, which fixes public structure. It is no source of secrets."""

from libc.stdint cimport uint64_t


cdef inline uint64_t splitmix(uint64_t seed, uint64_t index) noexcept nogil:
    """Return the output number `index`, counted from 0."""
    cdef uint64_t z = seed + (index + 1) * 0x9e3779b97f4a7c15ULL
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL
    return z ^ (z >> 31)
