"""Many copies of a larger state, by Schur-Weyl duality."""
