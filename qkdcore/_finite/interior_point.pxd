from .attacks cimport MAX_CHOICES, MAX_CLASSES

cdef enum:
    # The unknowns: the weights, that of all other pulses, and the two tangents.
    MAX_SIZE = MAX_CLASSES + 3
    MAX_MEMBERS = 48  # of one choice


cdef struct Iterate:
    double *y  # by column
    double *slack
    # By class. w - 1 has no digits left where w is tiny, and w none where it is near 1.
    double *weight
    double *excess


cdef struct Problem:
    int classes, size, choices, columns, capacity
    # A choice's first member is "no click", which has no effect.
    int[MAX_CHOICES] members
    int[MAX_CHOICES][MAX_MEMBERS] member
    Iterate at
    double *effect  # dν/dy, and the gain's slope in the tangents: `size` for each column
    double *misfit  # of the slacks' definition
    double[MAX_SIZE] nu, shortfall  # shortfall is φ - w ν
    double[MAX_SIZE] stiffness  # ν/w, and the curvature in the tangents
    double *work


cdef Py_ssize_t work_size(int capacity, int size) noexcept nogil
cdef void advance(Problem *problem) noexcept nogil
