"""Readout error: its matrix, heralding, the discriminator, and the watch for a change."""
