"""Calibration for any platform: routines, the order in which they run, and the versions they make."""
