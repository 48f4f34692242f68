"""A table with the columns basis, outcome and optionally count, or a mapping such as {"XZY": {"010": 123}}."""

from tomolab.analysis._core import BASES, Shots
from tomolab.analysis._readers.cells import digit_strings, words
from tomolab.analysis._readers.source import Source


def recognises(source: Source) -> bool:
    return source.table is not None and source.table.kind == "counts"


def read(source: Source) -> Shots:
    assert source.table is not None
    settings = words(source.table.columns["basis"], BASES)
    outcomes = digit_strings(source.table.columns["outcome"], settings.shape[1])
    return Shots(settings, outcomes, counts=source.table.counts(), readout_epoch=source.table.epochs())
