"""Liquid-state NMR: a pseudo-pure state, shaped pulses, and spectra."""

from tomolab.lab._platforms.nmr.platform import NmrPlatform

__all__ = ["NmrPlatform"]
