"""Tomography of weakly coupled spins, from a spectrometer's traces."""
