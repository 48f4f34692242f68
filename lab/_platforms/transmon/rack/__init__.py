"""The controller that is made of waveform players, a digitizer, microwave sources and bias sources."""
