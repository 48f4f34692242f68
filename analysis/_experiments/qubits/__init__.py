"""Tomography of qubits, from shots or from expectation values."""
