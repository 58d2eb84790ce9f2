from .._base.workspace cimport Workspace
from .._kernels.scalar.classical cimport Uncertainty
from .one_bit cimport OneBit

cdef struct Balance:
    double rate, log_rate
    double margin  # has the rate's sign, is nearly linear in p, and has a limit as q → 1/2


cdef Balance balance(
    const Uncertainty *eve, const Uncertainty *bob, double length, double f, double beta
) noexcept nogil
cdef void solve_bit(OneBit *sides) noexcept nogil
cdef Uncertainty bob_uncertainty(double p, double q, double m) noexcept nogil
