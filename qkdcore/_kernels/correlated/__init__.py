"""Many qubits whose flips follow an exchangeable law."""
