"""The requests that the service answers, grouped by subject."""
