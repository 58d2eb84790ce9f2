"""The paper of Kern and Renes (arXiv:0712.1494), recomputed: its numbers and its figures."""
