"""Generative models as torch modules."""
