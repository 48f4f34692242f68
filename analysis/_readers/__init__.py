"""Users' files to records. The layout is recognised from the content, and nothing is evaluated as code."""

from tomolab.analysis._readers.detect import read, read_outcomes, read_readout

__all__ = ["read", "read_outcomes", "read_readout"]
