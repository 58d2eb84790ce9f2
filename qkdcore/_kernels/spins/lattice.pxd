from ..._base.workspace cimport Slot, Workspace, count

ctypedef double (*Summand)(
    Workspace *space, const void *context, count spin, double tolerance
) except? -1 nogil

cdef struct Bell:
    # What is known of a summand beside its profile.
    double relative   # roughly the most that it can be, as a share of the profile
    double deviation  # of N
    double gap        # of the ladders
    double shrinkage  # about the factor by which each node's change is under the last; 0 if unknown

cdef struct Lattice:
    # Spins, each standing for `stride` of them, and the state of the interpolation over them.
    Bell bell
    count n, capacity, stride
    double *spin
    double *abscissa
    double *size  # the profile
    double *basis
    double *fitted


cdef int make_lattice(
    Workspace *space, Slot slot, Bell bell, count capacity, count stride, Lattice *out
) except -1 nogil
cdef double log_lightest_spin(double deviation, double tolerance) noexcept nogil
cdef double fitted_sum(
    Workspace *space, Lattice *lattice, Summand summand, const void *context, double tolerance
) except? -1 nogil


cdef inline void add_spin(
    Lattice *lattice, count spin, double abscissa, double size
) noexcept nogil:
    cdef count i = lattice.n
    lattice.spin[i], lattice.abscissa[i], lattice.fitted[i] = spin, abscissa, 0
    lattice.size[i] = lattice.basis[i] = size
    lattice.n += 1
