cdef struct Flip:
    # A probability of at most 1/2 and its bias 1 - 2p, since neither gives the other at both ends.
    double p, bias

cdef struct Noise:
    # Alice's added noise, with q < 1/2.
    Flip flip
    double floor  # h(q), which is left even to someone who knew the bit
    double room   # ln 2 - h(q)

cdef struct Share:
    # How one side divides the room. Both keep their relative accuracy.
    double log_excess  # ln(H - h(q))
    double information

cdef struct Verdict:
    double surplus  # H(X|E) less the leak
    double log_surplus  # -inf where there is no key
    double margin  # in [-1, 1], with the surplus's sign and a limit as q → 1/2


cdef Noise make_noise(double q) noexcept nogil
cdef double log_bias(Flip flip) noexcept nogil
cdef Share eve_share(double log_phase_bias, const Noise *noise) noexcept nogil
cdef Share bob_share(double odds, const Noise *noise) noexcept nogil
cdef Verdict weigh_shares(
    Share eve, Share bob, const Noise *noise, double f, double beta, double length
) noexcept nogil
cdef double squash(double margin) noexcept nogil
