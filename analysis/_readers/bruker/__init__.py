"""Bruker data sets: one alone, its spectrum, and a tomography series of them."""
