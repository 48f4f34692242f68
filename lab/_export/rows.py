"""Records other than tomography's shots, as the columns of one table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tomolab.analysis import Expectations, InputError, Quadratures, Shots, Traces
from tomolab.analysis._core import Array
from tomolab.analysis._readers import TRACE_ROLES
from tomolab.lab._core import Batch
from tomolab.lab._export.writing import replacing
from tomolab.lab._store import RunFile

Columns = dict[str, Array]


def has_rows(file: RunFile) -> bool:
    return file.info.unit != "shots" or file.info.is_adaptive


def _words(indices: Array, alphabet: str) -> Array:
    return np.array(["".join(row) for row in np.array(list(alphabet))[indices]], object)


def _columns(batch: Batch) -> Columns:
    match record := batch.record():
        case Quadratures():
            return {"phase": record.phases_rad % (2 * np.pi), "quadrature": record.values}
        case Expectations():
            sigmas = np.full(record.size, np.nan) if record.sigmas is None else record.sigmas
            return {"pauli": _words(record.paulis, "IXYZ"), "value": record.values, "sigma": sigmas}
        case Traces():
            points = record.signals.shape[1]
            own = {
                "role": np.array(TRACE_ROLES, object)[record.role],
                "readout": _words(record.readouts, "IXY"),
                "scans": record.scans,
            }
            times_s = (np.arange(points) - record.delay[:, None]) * record.dwell_s[:, None]
            signal = {
                "time_s": times_s.ravel(),
                "real": record.signals.real.ravel(),
                "imaginary": record.signals.imag.ravel(),
            }
            return {name: np.repeat(values, points) for name, values in own.items()} | signal
        case Shots(role=role, prepared=prepared, group=group) if (
            role is not None and prepared is not None and group is not None
        ):
            return {
                "question": np.full(len(role), int(batch.header.circuit.rpartition("/")[2])),
                "circuit": np.where(role, -1, group.astype(int)),
                "prepared": np.where(role, _words(prepared, "01"), ""),
                "outcome": _words(record.outcomes, "01"),
            }
    raise InputError(f"These {record.kind} have no form as a table.")


def rows_of(file: RunFile) -> Iterator[Columns]:
    return map(_columns, file)


def write_csv(parts: Iterator[Columns], path: Path) -> Path:
    """No cell holds a user's text, so none needs quoting."""
    with replacing(path) as draft, draft.open("w", encoding="ascii", newline="") as out:
        for number, columns in enumerate(parts):
            out.write(f"{','.join(columns)}\n" * (not number))
            cells = (
                ["" if value != value else str(value) for value in column.tolist()]
                for column in columns.values()
            )
            out.writelines(f"{','.join(row)}\n" for row in zip(*cells, strict=True))
    return path


def write_circuits(file: RunFile, beside: Path) -> list[Path]:
    """An adaptive run's gates, a row each."""

    def parts() -> Iterator[Columns]:
        for number in range(file.get("asked")[0]):
            stored = file.get_arrays(f"question/{number}")
            gates, lengths = stored["gates"], stored["lengths"]
            own = {
                "question": np.full(len(gates), number),
                "circuit": np.repeat(np.arange(len(lengths)), lengths),
            }
            own |= dict(zip(("qubit", "target"), gates[:, :2].astype(int).T, strict=True))
            yield own | dict(zip(("theta", "phi", "lambda"), gates[:, 2:].T, strict=True))

    return (
        [write_csv(parts(), beside.with_name(f"{beside.stem}.circuits.csv"))] if file.info.is_adaptive else []
    )
