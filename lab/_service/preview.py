"""The few IQ points that the monitor shows, which are kept even when the rest are not."""

from dataclasses import replace

from tomolab.analysis import Record, Shots
from tomolab.analysis._core import REFERENCE, Array

_POINTS = 300


def split_preview(record: Record, keep_iq: bool) -> tuple[Record, dict[str, Array]]:
    """The record to store, and the preview."""
    if not isinstance(record, Shots) or record.iq is None or not len(record.iq):
        return record, {}
    iq, bits = record.iq, record.outcomes
    if record.role is not None and record.prepared is not None:
        is_reference = record.role == REFERENCE
        if is_reference.any():  # A reference's true bits are known, so its points can be coloured by them.
            iq, bits = record.iq[is_reference], record.prepared[is_reference]
    preview = {"iq": iq[:_POINTS], "bits": bits[:_POINTS]}
    return (record if keep_iq else replace(record, iq=None)), preview
