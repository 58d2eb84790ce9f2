cdef struct Settings:
    # Those of `Link` that a formula reads. They are filled by name, and are all doubles.
    double loss_db, dark, misalignment, f, clock, dead_time, afterpulse
    double mu, m, q, distil

cdef struct Column:
    const char *data
    Py_ssize_t stride, place


cdef class Rows:
    cdef bint laser
    cdef bint is_curve  # nothing but the loss varies
    cdef Settings now  # the row that was last sought
    cdef Column *columns  # those that vary
    cdef Py_ssize_t n_columns
    cdef list arrays  # keeps their memory alive


cdef Settings settings_of(link) except *


cdef inline const Settings *seek(Rows rows, Py_ssize_t index) noexcept nogil:
    """Return a row. It stays valid until the next is sought."""
    cdef const Column *column
    cdef Py_ssize_t i
    for i in range(rows.n_columns):
        column = &rows.columns[i]
        (<double *>&rows.now)[column.place] = (<double *>(column.data + index * column.stride))[0]
    return &rows.now
