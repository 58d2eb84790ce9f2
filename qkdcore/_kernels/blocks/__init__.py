"""The entropy of one pair of matrix blocks, by quadrature or from a spectrum."""
