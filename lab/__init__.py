"""The service that joins instruments, store and analysis, with its command line."""
