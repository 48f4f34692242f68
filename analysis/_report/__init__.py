"""A result for the eye: the figures and tables that the report and the monitor share."""
