"""A simulated light source, and the balanced detector that the mock digitizer records."""
