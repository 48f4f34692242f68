"""Records other than tomography's shots, as the columns of one table."""

from collections.abc import Iterator

import numpy as np

from tomolab.analysis import Expectations, InputError, Quadratures, Shots, Traces
from tomolab.analysis._readers import TRACE_ROLES
from tomolab.lab._core import Batch
from tomolab.lab._export.writing import BATCH, Columns, in_first_row, words
from tomolab.lab._store import RunFile


def record_rows(file: RunFile, with_batches: bool = False) -> Iterator[Columns]:
    vacuum_samples = _vacuum_samples(file) if file.info.unit == Quadratures.unit else 0
    traces = 0
    for batch in file:
        columns = _columns(batch)
        rows = len(next(iter(columns.values())))
        if vacuum_samples:
            columns["vacuum_samples"] = np.full(rows, vacuum_samples)
        if isinstance(record := batch.record(), Traces):
            columns |= _molecule_columns(record, traces)
            traces += len(record.signals)
        yield columns | ({BATCH: np.full(rows, batch.header.sequence)} if with_batches else {})


def _molecule_columns(record: Traces, first_trace: int) -> Columns:
    """What `fit` needs of traces beside their points. The molecule stands in the first row of each batch."""
    traces, points = record.signals.shape
    columns = {"trace": np.repeat(first_trace + np.arange(traces), points)}
    for name, values in (("offsets_hz", record.offsets_hz), ("couplings_hz", record.couplings_hz)):
        columns[name] = in_first_row(values, traces * points)
    fidelities = np.ones(traces) if record.pulse_fidelity is None else record.pulse_fidelity
    return columns | {"pulse_fidelity": np.repeat(fidelities, points)}


def _vacuum_samples(file: RunFile) -> int:
    """Of the whole run. The intervals need it, for the error of the quadratures' scale."""
    return int(sum(batch.record().to_arrays().get("vacuum_samples", [0])[0] for batch in file))


def _columns(batch: Batch) -> Columns:
    match record := batch.record():
        case Quadratures():
            return {"phase": record.phases_rad % (2 * np.pi), "quadrature": record.values}
        case Expectations():
            sigmas = np.full(record.size, np.nan) if record.sigmas is None else record.sigmas
            return {"pauli": words(record.paulis, "IXYZ"), "value": record.values, "sigma": sigmas}
        case Traces():
            points = record.signals.shape[1]
            times_s = (np.arange(points) - record.delay[:, None]) * record.dwell_s[:, None]
            return {
                "role": np.repeat(np.array(TRACE_ROLES, object)[record.role], points),
                "readout": np.repeat(words(record.readouts, "IXY"), points),
                "scans": np.repeat(record.scans, points),
                "time_s": times_s.ravel(),
                "real": record.signals.real.ravel(),
                "imaginary": record.signals.imag.ravel(),
            }
        case Shots() if record.role is not None and record.prepared is not None and record.group is not None:
            # These are an adaptive run's. The name of the batch's circuit ends in the question's number.
            question = int(batch.header.circuit.rpartition("/")[2])
            return {
                "question": np.full(len(record.role), question),
                "circuit": np.where(record.role, -1, record.group.astype(int)),
                "prepared": np.where(record.role, words(record.prepared), ""),
                "outcome": words(record.outcomes),
            }
    raise InputError(f"These {record.kind} have no form as a table.")


def circuit_rows(file: RunFile) -> Iterator[Columns]:
    """An adaptive run's gates, a row each."""
    for question in range(file.asked.questions):
        stored = file.get_arrays(f"question/{question}")
        gates, lengths = stored["gates"], stored["lengths"]
        yield {
            "question": np.full(len(gates), question),
            "circuit": np.repeat(np.arange(len(lengths)), lengths),
            "qubit": gates[:, 0].astype(int),
            "target": gates[:, 1].astype(int),
            "theta": gates[:, 2],
            "phi": gates[:, 3],
            "lambda": gates[:, 4],
        }
