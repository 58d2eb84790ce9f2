from ..._base.workspace cimport Scratch, count


cdef class Frame:
    cdef int rows, cols
    cdef Py_ssize_t step      # from one row of the table to the next
    cdef double *table        # columns of norm 1; then four of zeros, so that any run pads
    cdef double *log_columns  # ln of the squared norms that they had
    cdef count *flips         # the j of each column
    cdef bint diagonal        # whether the mirror is just `signs`
    cdef double *signs
    cdef double *mirror
    cdef Scratch memory
