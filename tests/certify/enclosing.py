def encloses(ball, value):
    """Unlike flint's `contains`, this is False for a NaN, which would pass every test."""
    return ball.is_finite() and ball.contains(value)
