"""Many copies of a qubit state: their spin blocks, and the sums over them."""
