"""Times on which the service and the command line must agree."""

BATCH_GRACE_S = 5.0
"""How long a process that was told to end waits for the batch under way, before it turns the outputs off under it."""
