"""The few IQ points that the monitor shows, which are kept even when the rest are not."""

from dataclasses import replace

from tomolab.analysis import Record, Shots
from tomolab.analysis._core import REFERENCE, Array

_POINTS = 300


def split_preview(record: Record, keep_iq: bool) -> tuple[Record, dict[str, Array]]:
    """The record to store, and the preview."""
    if not isinstance(record, Shots) or record.iq is None or not len(record.iq):
        return record, {}
    if record.role is not None and record.prepared is not None and (chosen := record.role == REFERENCE).any():
        iq, bits = record.iq[chosen], record.prepared[chosen]
    else:
        iq, bits = record.iq, record.outcomes
    return record if keep_iq else replace(record, iq=None), {"iq": iq[:_POINTS], "bits": bits[:_POINTS]}
