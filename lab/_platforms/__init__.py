"""Platforms: a request goes in, batches of records come out."""
