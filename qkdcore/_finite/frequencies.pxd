from .attacks cimport MAX_CLASSES, Settings, Table


cdef struct Step:
    # A stretch of the run, over which the link stays the same.
    double share, eta, dark

cdef struct Expected:
    double[MAX_CLASSES] chance  # of each class, per pulse
    double[MAX_CLASSES] padded  # those for which weights are chosen
    double gain  # the chance of any click
    double key, key_errors  # of a raw key bit, and of a wrong one
    double signals


cdef class Channel:
    cdef const double[:, ::1] steps
    cdef double misalignment, afterpulse, held_off, dark_max, signals, key_clicks
    cdef double fewest_signals, most_signals

    cdef void expect(
        self, const Table *table, const Settings *settings, Expected *out
    ) noexcept nogil
