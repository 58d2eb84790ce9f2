from .._base.workspace cimport Workspace
from .._qubit.excess cimport Flip, Noise, Share
from .record cimport Settings


cdef struct Line:
    # A link's hardware, and what follows from it for one photon.
    bint laser
    double eta, thermal_dark, misalignment, f, afterpulse
    double held_off  # the pulses that a click blinds
    # With the afterpulses of the pulse that `count_clicks` last saw; before that, with none.
    double dark, single_yield
    Flip single_error

cdef struct Pulse:
    double mu
    double empty, lit  # the chances of no photon, and of some

cdef struct Clicks:
    double gain  # clicks per pulse sent, so less those that the dead time costs
    Flip error
    double blank, qubit, copy  # the shares of clicks from no photon, one, and more

cdef struct Processing:
    # At most one of the lengths is above 1.
    double m, distil
    bint bound  # take the first-order bound for blocks
    double tolerance
    bint guessing  # let Eve merely guess each bit of a block: a quick upper bound, and not a rate

cdef struct Noisy:
    # The added noise, and what it leaves Eve of a single photon's bit, whatever the intensity.
    Noise noise
    Share single
    double log_single_passing

cdef struct Rate:
    double value, log  # in bits per pulse; the logarithm is -inf where there is no key
    double margin
    bint exact


cdef Line make_line(bint laser, const Settings *link) noexcept nogil
cdef Pulse make_pulse(double mu) noexcept nogil
cdef Clicks count_clicks(Line *line, const Pulse *pulse) noexcept nogil
cdef Noisy add_noise(const Line *line, const Processing *processing, double q) noexcept nogil
cdef int solve(
    Workspace *space, const Line *line, const Clicks *clicks, const Processing *processing,
    const Noisy *noisy, Rate *out,
) except -1 nogil
