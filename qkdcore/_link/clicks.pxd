cdef extern from "clicks.h" nogil:
    double click_gain(double arrives, double dark)
    double wrong_gain(double arrives, double dark, double misalignment)
    double with_afterpulses(double arrives, double dark, double afterpulse)
    double live_share(double gain, double held_off)
