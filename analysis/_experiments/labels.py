"""What a result takes over from its records' files: how they were read, and the labels of their qubits."""

from tomolab.analysis._core import (
    FitOptions,
    InputError,
    Reading,
    Record,
    check_subset,
    describe_readings,
    spelled_out,
    terms_spelled_out,
)
from tomolab.analysis._data import Readout
from tomolab.analysis._results import ExperimentResult


class Labels:
    def __init__(self, first: Record, options: FitOptions, readout: Readout | None) -> None:
        self._readings: list[Reading] = []
        self._of_readout = [readout.reading] if readout is not None and readout.reading is not None else []
        self._of_file = _names_in_file(first)
        numbers = [str(qubit) for qubit in range(getattr(first, "qubits", 0))]
        names = list(self._of_file or numbers)
        self._warnings = []
        if options.qubits is not None and names:
            check_subset(options.qubits, len(names))
            names = [names[qubit] for qubit in options.qubits]
            if self._of_file:
                self._warnings.append(
                    f"--qubits counts from 0, so these are the qubits that the file calls {', '.join(names)}."
                )
        self._names = names
        self._are_places = names == numbers[: len(names)]

    def spelled_out(self, options: FitOptions) -> FitOptions:
        """With a letter for each qubit in its Pauli strings."""
        if not self._names:
            return options
        paulis = tuple(spelled_out(pauli, self._names) for pauli in options.paulis)
        observables = {
            name: terms_spelled_out(terms, self._names) for name, terms in options.observables.items()
        }
        return options.model_copy(update={"paulis": paulis, "observables": observables})

    def check(self, record: Record) -> None:
        names = _names_in_file(record)
        if names != self._of_file:
            first, second = (", ".join(each) if each else "counted from 0" for each in (self._of_file, names))
            raise InputError(
                f"The qubits of these data are {second}, and those of the first are {first}. Fit them apart, or "
                "write each Pauli string with a letter for every qubit."
            )

    def add(self, record: Record) -> None:
        if record.reading is not None:
            self._readings.append(record.reading)

    def put_on(self, result: ExperimentResult) -> ExperimentResult:
        if not self._are_places:
            result = result.updated(qubit_names=self._names)
        lines, warnings = describe_readings([*self._readings, *self._of_readout])
        if lines:
            result = result.updated(reading=lines)
        return result.updated(warnings=[*warnings, *self._warnings, *result.warnings])


def _names_in_file(record: Record) -> tuple[str, ...] | None:
    return None if record.reading is None else record.reading.qubit_names
