"""Searches for a circuit that takes an unknown state to |0..0>, after "Quantum state tomography with disentanglement algorithm"."""
