"""The error of a run that ends without a shared key."""


class ReconciliationError(ValueError):
    """A message is damaged or foreign, or these bits cannot be corrected with it."""
