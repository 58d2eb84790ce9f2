"""Scratch memory for one kernel call, and the check that lets Ctrl-C end it."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport calloc, free

import threading

# Worker threads get no signals. Their pool puts an Event here, as `stop`, to end them.
this_thread = threading.local()

cdef double WORK_BETWEEN_CHECKS = 5e7  # in units of about a nanosecond


class Stopped(BaseException):
    """Ends a worker thread whose result is no longer wanted."""


def check_stop():
    """Raise if the user pressed Ctrl-C, or this thread was told to stop."""
    PyErr_CheckSignals()
    stop = getattr(this_thread, "stop", None)
    if stop is not None and stop.is_set():
        raise Stopped


cdef class Scratch:
    """Owns a Workspace, so that its buffers are freed however the call ends."""

    def __dealloc__(self):
        cdef int slot
        for slot in range(<int>SLOTS):
            free(self.space.memory[slot])


cdef double *reserve(Workspace *space, Slot slot, size_t doubles) except NULL nogil:
    """Return a cache-aligned buffer, whose contents last until the slot's next use."""
    cdef int index = slot
    if space.memory[index] == NULL or doubles > space.size[index]:
        free(space.memory[index])
        space.size[index] = doubles + doubles // 8
        space.memory[index] = <char *>calloc(space.size[index] + 8, sizeof(double))
        if space.memory[index] == NULL:
            with gil:
                raise MemoryError
    return <double *>(space.memory[index] + (64 - <size_t>space.memory[index] % 64))


cdef int spend(Workspace *space, double work) except -1 nogil:
    """Count work done, and look for an interrupt now and then."""
    space.work += work
    if space.work > WORK_BETWEEN_CHECKS:
        space.work = 0
        with gil:
            check_stop()
    return 0
