"""From a spectrometer's data sets to spectra, and to the expectation values of weakly coupled spins."""
