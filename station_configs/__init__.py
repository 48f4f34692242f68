"""The shipped station files."""
