"""A mock Bruker spectrometer, with a molecule of weakly coupled spins in its probe."""
