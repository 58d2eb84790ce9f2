"""Entropies that need no matrix: of classical laws, and from the overlap of one copy."""
