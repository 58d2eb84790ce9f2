"""A leak that is too small for the run's errors. Each bit that it lacks would be one of key."""

from typing import NamedTuple

from .plausibility import too_many
from .preprocessing import least_leak
from .setting import Run

# The share of Shannon's limit under which a leak gets no key, and that under which it gets a
# warning. A leak in bytes has about 0.15. The tests in X may well have several times the errors of
# a key in Z, as in time-bin systems, so they are given room.
_REFUSED, _DOUBTED = 0.25, 0.6
# The same where the key's own error rate is sampled or stated.
_REFUSED_IF_KNOWN = 0.6
# Chance explains the tests' errors less often than e^-10, if the leak is right.
_SURPRISE = 10.0
# A shortfall of fewer bits is within a short code's fluctuations.
_SIZEABLE = 100.0
# A leak below this that is not whole is f, or a rate per bit.
_NO_TOTAL = 3.0
_HALVINGS = 40


class Evidence(NamedTuple):
    """What is known of the raw key's errors."""

    raw_bits: float
    wrong: float
    tests: float
    in_key_basis: bool
    stated_rate: float | None = None

    @property
    def error_rate(self) -> float:
        if self.stated_rate is not None:
            return self.stated_rate
        return self.wrong / self.tests if self.tests else 0.0

    @property
    def is_of_the_key(self) -> bool:
        """Whether the error rate is the key's own, and not that of the tests in X."""
        return self.in_key_basis or self.stated_rate is not None

    def limit(self, run: Run, error_rate: float) -> float:
        return self.raw_bits * float(least_leak(run, min(error_rate, 0.5), run.q))


def _is_under(share: float, run: Run, evidence: Evidence, leak: float) -> bool:
    """Whether the leak is under this share of Shannon's limit, beyond the tests' fluctuations."""
    if leak + _SIZEABLE >= share * evidence.limit(run, evidence.error_rate):
        return False
    if evidence.stated_rate is not None:
        return True
    low, high = 0.0, evidence.error_rate  # towards the error rate at which the leak would do
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = leak + _SIZEABLE >= share * evidence.limit(run, middle)
        low, high = (middle, high) if enough else (low, middle)
    return too_many(evidence.wrong, evidence.tests - evidence.wrong, high / (1 - high), _SURPRISE)


def _shortfall(run: Run, evidence: Evidence, leak: float) -> str:
    return (
        f"a leak of {leak:.12g} bits is far below the "
        f"{evidence.limit(run, evidence.error_rate):.0f} that {evidence.raw_bits:.0f} raw bits "
        f"need at an error rate of {evidence.error_rate:.3%}; give the run's total, in bits"
        + "; if the key really has far fewer errors than the tests in X, state its key_error_rate"
        * (not evidence.is_of_the_key)
    )


def absurd_leak(run: Run, evidence: Evidence, leak: float) -> str:
    """Return why this cannot be the run's leak, whatever its errors, or nothing."""
    if leak + _SIZEABLE < evidence.limit(run, 0.0) / 2:
        return (
            f"a leak of {leak:g} bits cannot correct the noise q = {run.q:g} on "
            f"{evidence.raw_bits:.0f} raw bits; check both"
        )
    if leak % 1 and leak < _NO_TOTAL and evidence.limit(run, evidence.error_rate) > _SIZEABLE:
        return f"leak = {leak:g} looks like f or a rate; give the run's total in bits"
    return ""


def unfit_leak(run: Run, evidence: Evidence, leak: float) -> str:
    """Return why this leak is too small for the errors to get a key, or nothing."""
    if _is_under(_REFUSED_IF_KNOWN if evidence.is_of_the_key else _REFUSED, run, evidence, leak):
        return _shortfall(run, evidence, leak)
    return ""


def slight_leak(run: Run, evidence: Evidence, leak: float) -> str:
    """Return a warning for a leak that is possible, but unusual, or nothing."""
    return _shortfall(run, evidence, leak) if _is_under(_DOUBTED, run, evidence, leak) else ""
