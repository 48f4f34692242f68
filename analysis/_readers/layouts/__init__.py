"""One file for each layout of users' data. Each has the functions `recognises` and `read` of `Layout` in detect.py."""
