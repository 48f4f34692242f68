"""`linear`: linear inversion, followed by the nearest physical state."""
