"""One file for each layout of users' data. Each follows `Layout` in detect.py."""
