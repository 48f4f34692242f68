"""Qiskit's results and qiskit-experiments' data. Their outcomes have qubit 0 rightmost, and no option needs to say so."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tomolab.analysis._core import PREPARATIONS, InputError, Record, Shots, encode_letters
from tomolab.analysis._readers.bases import given_bases, needs_bases, strings_of
from tomolab.analysis._readers.layouts import counts, process_counts
from tomolab.analysis._readers.qiskit.documents import Circuit, Output, marginal, output_in
from tomolab.analysis._readers.roles import no_header
from tomolab.analysis._readers.source import Notes, Source, listed
from tomolab.analysis._readers.tabulating import letters_in, table_of_rows

known_columns = no_header
_BASIS_KEYS = ("basis", "bases", "setting", "pauli", "meas_basis")
_OWN_KEYS = ("m_idx", "p_idx", "clbits", "cond_clbits", "state_label", *_BASIS_KEYS)
_DEFAULT_PREPARATIONS = "01+r"
_MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError)


def recognises(source: Source) -> bool:
    with _malformed_is_refused(source):
        return output_in(source.content) is not None


def read(source: Source, notes: Notes) -> Record:
    with _malformed_is_refused(source):
        return _read(source, notes)


@contextlib.contextmanager
def _malformed_is_refused(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _MALFORMED as error:
        raise InputError(
            f"{source.name} looks like Qiskit's output, but is not laid out as Qiskit writes it ({error!r})."
        ) from None


def _read(source: Source, notes: Notes) -> Record:
    layout, circuits, file_keys = _output(source)
    other_keys = list(file_keys)
    notes.call_it(layout)
    references = [circuit for circuit in circuits if "state_label" in circuit.metadata]
    circuits = [circuit for circuit in circuits if "state_label" not in circuit.metadata]
    if not circuits:
        raise InputError(f"{source.name} is a readout calibration. Give it with --readout, beside the data.")
    rows, places = [], []
    is_process = any("p_idx" in circuit.metadata for circuit in circuits)
    preparations = _preparations(circuits, source, notes) if is_process else []
    for number, (circuit, basis) in enumerate(zip(circuits, _bases(circuits, source, notes), strict=True), 1):
        # The rest of its name and its other metadata are columns, since they may tell one state from another.
        shared: dict[str, object] = {**_labels(circuit)}
        shared |= {"basis": basis} | ({"shots": circuit.shots} if isinstance(circuit.shots, int) else {})
        shared |= {"prepared": preparations[number - 1]} if is_process else {}
        outcomes = _outcomes(circuit, len(basis), source, notes)
        rows += [shared | {"outcome": key[::-1], "count": count} for key, count in outcomes.items()]
        places += [f"circuit {number}"] * len(outcomes)
        other_keys += circuit.other_keys
    rows = [{key: value for key, value in row.items() if key != source.options.by} for row in rows]
    table = table_of_rows(source.name, rows, places, list(dict.fromkeys(other_keys)))
    record = (process_counts if is_process else counts).read(source.as_table(table, register=None), notes)
    return _with_references(record, references, notes) if references and isinstance(record, Shots) else record


def divided(source: Source, by: str) -> dict[str, Output]:
    """The circuits for each value of a key of their metadata, or of their name."""
    output = _output(source)
    groups: dict[str, list[Circuit]] = {}
    for number, circuit in enumerate(output.circuits, 1):
        if (label := _labels(circuit).get(by)) is None:
            raise InputError(f"{source.name}: circuit {number} has no {by!r} in its metadata, for --by.")
        groups.setdefault(label, []).append(circuit)
    return {label: output._replace(circuits=circuits) for label, circuits in groups.items()}


def _output(source: Source) -> Output:
    with _malformed_is_refused(source):
        output = output_in(source.content)
    assert output is not None
    return output


def _labels(circuit: Circuit) -> dict[str, str]:
    labels = {key: str(value) for key, value in circuit.metadata.items() if key not in _OWN_KEYS}
    return labels | {"name": rest} if (rest := _name_without_basis(circuit.name)) else labels


def _bases(circuits: list[Circuit], source: Source, notes: Notes) -> list[str]:
    """With qubit 0 leftmost."""
    if all("m_idx" in circuit.metadata for circuit in circuits):
        notes.order = "qubits in the order of m_idx"
        notes.facts.append("m_idx 0, 1, 2 taken as Z, X, Y, as in the default basis")
        if not all(index in (0, 1, 2) for circuit in circuits for index in circuit.metadata["m_idx"]):
            raise InputError(
                f"{source.name} has an m_idx above 2, so its basis is not the default of Z, X and Y."
            )
        return ["".join("ZXY"[index] for index in circuit.metadata["m_idx"]) for circuit in circuits]
    if (given := given_bases(source, len(circuits), notes)) is not None:
        bases = strings_of(np.broadcast_to(given, (len(circuits), given.shape[1])))
    else:
        bases = [_own_basis(circuit) for circuit in circuits]
        if not all(bases):
            raise needs_bases(source, len(circuits))
        notes.facts.append("bases from the circuits' metadata or names")
    is_reversed = source.options.bit_order == "qiskit"
    notes.order = (
        "qubit 0 rightmost" if is_reversed else "qubit 0 leftmost in bases and rightmost in outcomes"
    )
    return [basis[::-1] for basis in bases] if is_reversed else bases


def _preparations(circuits: list[Circuit], source: Source, notes: Notes) -> list[str]:
    """With qubit 0 leftmost. The data don't name their basis, but only Pauli6PreparationBasis has more than four states."""
    indices = [circuit.metadata["p_idx"] for circuit in circuits]
    highest = max(map(max, indices))
    if highest >= len(PREPARATIONS) or min(map(min, indices)) < 0:
        raise InputError(
            f"{source.name} has a p_idx of {highest}, so its preparations are not Pauli's eigenstates."
        )
    if len(indices[0]) != len(circuits[0].metadata["m_idx"]):
        raise InputError(
            f"{source.name} prepares other qubits than it measures. A process needs the same for both."
        )
    letters = _DEFAULT_PREPARATIONS if highest < len(_DEFAULT_PREPARATIONS) else PREPARATIONS
    notes.facts.append(f"p_idx from 0 on taken as {', '.join(letters)}")
    return ["".join(letters[index] for index in each) for each in indices]


def _own_basis(circuit: Circuit) -> str:
    stated: Any = next(
        (circuit.metadata[key] for key in _BASIS_KEYS if key in circuit.metadata), circuit.name
    )
    found = letters_in(str(stated))
    return found[0] if len(found) == 1 else ""


def _name_without_basis(name: str) -> str:
    """Also without the numbers that Qiskit gives to circuits."""
    return re.sub(
        r"(?<![A-Za-z])(?:[IXYZ]+|[ixyz]+)(?![A-Za-z])|circuit-[\d-]+|-\d+$|[\s(),']", "", name
    ).strip("_-")


def _outcomes(circuit: Circuit, qubits: int, source: Source, notes: Notes) -> dict[str, Any]:
    whole, chosen = circuit.registers[""], source.options.register
    width = max((len(key.replace(" ", "")) for key in whole), default=qubits)
    if circuit.metadata.get("cond_clbits") and not source.ignores("cond_clbits"):
        raise InputError(
            f"{source.name} is conditional tomography, with a state for each value of its cond_clbits. To fit their "
            "mixture, give --ignore cond_clbits."
        )
    if (clbits := circuit.metadata.get("clbits")) is not None and "m_idx" in circuit.metadata:
        if width > qubits:
            notes.warnings.append("classical bits that are not among its clbits were summed over.")
        return marginal(whole, clbits)
    names = [name for name in reversed(circuit.registers) if name]
    if chosen is None and width <= qubits:
        return {key.replace(" ", "").zfill(qubits): count for key, count in whole.items()}
    if chosen is not None and chosen.isdecimal() and 1 <= int(chosen) <= len(names):
        chosen = names[int(chosen) - 1]
    if not chosen or chosen not in names:
        raise InputError(
            f"{source.name} has {width} classical bits, and its bases have {qubits} qubits. Say which register holds "
            f"those, with --register. There are: {listed(names) or 'none with a name'}."
        )
    notes.facts.append(f"the register {listed([chosen])}, summed over the others")
    return circuit.registers[chosen]


def _with_references(data: Shots, references: list[Circuit], notes: Notes) -> Shots:
    """MitigatedStateTomography also runs circuits that prepare known bits."""
    rows = [
        (each.metadata["state_label"][::-1], key[::-1], count)
        for each in references
        for key, count in each.registers[""].items()
    ]
    prepared, outcomes = (
        encode_letters([row[part] for row in rows], "01", "Reference bits") for part in (0, 1)
    )
    if data.counts is None or prepared.shape[1] != data.qubits or outcomes.shape != prepared.shape:
        raise InputError(
            "The circuits of the readout calibration are not of the same qubits as the tomography."
        )
    notes.facts.append("corrected by its own readout circuits")
    arrays = {
        "settings": np.vstack([data.settings, 0 * prepared]),
        "outcomes": np.vstack([data.outcomes, outcomes]),
        "counts": np.append(data.counts, [count for _, _, count in rows]),
        "role": np.arange(len(data.counts) + len(rows)) >= len(data.counts),
        "prepared": np.vstack([0 * data.outcomes if data.prepared is None else data.prepared, prepared]),
    }
    return data.from_arrays(arrays)
