"""From raw bits to a key: the error-correcting code, the Toeplitz hash and the messages."""
