from libc.stdint cimport int64_t


cdef class Frame:
    cdef int rows, cols
    cdef double[:, ::1] table     # columns of norm 1; then four of zeros, so that any run pads
    cdef double[::1] log_columns  # ln of the squared norms that they had
    cdef int64_t[::1] flips       # the j of each column
    cdef bint diagonal            # whether the mirror is just `signs`
    cdef double[::1] signs
    cdef double[:, ::1] mirror
