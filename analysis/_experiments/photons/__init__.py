"""Photon counting: qubits that are measured one projector at a time."""
