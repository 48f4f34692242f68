"""The kinds of record that a station or a file gives. Each is a few arrays, never an object per shot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from tomolab.analysis._core.base import Array, InputError
from tomolab.analysis._core.povm import BASES, NAMED_POVMS, PAULI, Povm, outcome_povm
from tomolab.analysis._core.pulse_errors import PulseErrors
from tomolab.analysis._core.reading import Reading

DATA, REFERENCE, PSEUDO_PURE = 0, 1, 2
"""The roles of a shot or a trace."""
MAX_SPINS = 6
MAX_COUNT = 2**48
_FEWEST_VACUUM_SAMPLES = 100
_FOR_EACH_ROW = ("counts", "role", "group", "probability", "weight", "readout_epoch")
_FOR_ALL_ROWS = ("thermal", "pulse_errors")
_FOR_EACH_QUBIT = ("settings", "prepared", "herald", "leaked", "iq", "factors")


def _is_real_list(array: Array | None) -> bool:
    return array is None or (array.ndim == 1 and array.dtype.kind != "c")


def _indices(values: Any, name: str, limit: int) -> Array:
    """Checks a table of whole numbers below `limit`, and gives it the smallest type that holds them."""
    array = np.asarray(values)
    if array.ndim != 2 or not array.shape[1]:
        raise InputError(f"{name} must have the shape (shots, qubits), not {array.shape}.")
    whole = array.dtype.kind in "biu" or (array.dtype.kind == "f" and (array == np.rint(array)).all())
    if not whole or (array.size and not 0 <= array.min() <= array.max() < limit):
        raise InputError(f"{name} must be whole numbers from 0 to {limit - 1}.")
    return array.astype(np.min_scalar_type(limit - 1), copy=False)


@dataclass(frozen=True, eq=False)
class Record:
    kind: ClassVar[str]
    unit: ClassVar[str] = "shots"
    """What `size` counts."""
    reading: Reading | None = field(default=None, kw_only=True)
    """How it was read, if it comes from a user's file."""

    @property
    def size(self) -> int:
        """What counts towards a run's length."""
        raise NotImplementedError

    def to_arrays(self) -> dict[str, Array]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> Self:
        given: dict[str, Any] = arrays
        try:
            return cls(**given, reading=None)
        except TypeError:
            raise InputError(f"A {cls.kind} record can't be made of the arrays {sorted(arrays)}.") from None

    def _set(self, name: str, array: Array) -> None:
        """Only for `__post_init__`, which converts the fields of a record that is otherwise frozen."""
        object.__setattr__(self, name, array)

    def _check_columns(self, *names: str) -> None:
        """Make some fields finite arrays of one length."""
        for name in names:
            if getattr(self, name) is None:
                continue
            array = np.asarray(getattr(self, name))
            if array.dtype.kind not in "biufc" or not array.ndim or not np.isfinite(array).all():
                raise InputError(f"{name} must be an array of finite numbers.")
            self._set(name, array)
            rows = len(getattr(self, names[0]))
            if len(array) != rows:
                raise InputError(f"{name} has {len(array)} rows and {names[0]} has {rows}.")


@dataclass(frozen=True, eq=False)
class Shots(Record):
    """For each row and qubit a setting and an outcome, which index `povm`. Qubit 0 is column 0."""

    kind: ClassVar[str] = "shots"
    preparations: ClassVar[str] = "01"
    """The states that `prepared` indexes."""
    settings: Array
    outcomes: Array
    povm: Povm = PAULI
    counts: Array | None = None
    """(rows,): how many shots each row stands for; one if absent."""
    role: Array | None = None
    """(rows,): 0 for data, 1 for a reference shot; data if absent."""
    prepared: Array | None = None
    """(rows, qubits): the bits that a reference shot prepared."""
    group: Array | None = None
    """(rows,): equal for the shots of this record that share one draw of a setting."""
    probability: Array | None = None
    """(rows,): the probability of that draw."""
    herald: Array | None = None
    """(rows, qubits): the bits read before the preparation."""
    leaked: Array | None = None
    """(rows, qubits): true where the reading was level 2. The outcome is then 1."""
    iq: Array | None = None
    """(rows, qubits) complex, in volts."""
    factors: Array | None = None
    """(rows, qubits), of a term drawn from the target: 0 for none, 1 for the bit's sign, 2 and 3 for its being 0 and 1."""
    weight: Array | None = None
    """(rows,): that term's coefficient over its probability."""
    thermal: Array | None = None
    """(qubits,): each qubit's excited population when the circuit began. It is not blamed on the readout."""
    pulse_errors: Array | None = None
    """The table of `PulseErrors`, from which a result's systematic bounds come."""
    readout_epoch: Array | None = None
    """(rows,): which epoch of a separate readout calibration corrects each row."""

    def __post_init__(self) -> None:
        self._set("settings", _indices(self.settings, "settings", self.povm.settings))
        self._set("outcomes", _indices(self.outcomes, "outcomes", self.povm.outcomes))
        if self.prepared is not None:
            self._set("prepared", _indices(self.prepared, "prepared", len(self.preparations)))
        if self.factors is not None:
            self._set("factors", _indices(self.factors, "factors", 4))
        self._check_columns("outcomes", *_FOR_EACH_ROW, *_FOR_EACH_QUBIT)
        for name in _FOR_EACH_ROW + _FOR_EACH_QUBIT:
            shape = self.outcomes.shape[:1] if name in _FOR_EACH_ROW else self.outcomes.shape
            if (array := getattr(self, name)) is not None and array.shape != shape:
                raise InputError(f"{name} must have the shape {shape}, not {array.shape}.")
        if self.counts is not None:
            self._set("counts", _indices(self.counts[:, None], "counts", MAX_COUNT)[:, 0].astype(np.int64))
        if self.role is not None:
            self._set("role", _indices(self.role[:, None], "role", 2)[:, 0])
            if self.role.any() and (self.prepared is None or self.povm.outcomes != 2):
                raise InputError("Reference shots need their prepared bits, and outcomes that are bits.")
        if self.pulse_errors is not None:
            self._check_columns("pulse_errors")
            PulseErrors.of(self.pulse_errors, self.qubits)
        if self.thermal is not None:
            self._check_columns("thermal")
            if self.thermal.shape != (self.qubits,) or not ((self.thermal >= 0) & (self.thermal < 0.5)).all():
                raise InputError(
                    f"thermal needs a number from 0 to 0.5 for each of the {self.qubits} qubits."
                )

    @classmethod
    def from_strings(cls, bases: Sequence[str], outcomes: Sequence[str], counts: Any = None) -> "Shots":
        """From rows such as "XZY" and "010"."""
        settings = encode_letters(bases, BASES, "bases")
        return cls(settings, encode_letters(outcomes, "01", "outcomes"), counts=counts)

    @classmethod
    def from_references(cls, prepared: Sequence[str], outcomes: Sequence[str], counts: Any = None) -> "Shots":
        """Reference shots for the readout, from the bits that were prepared and those that were read."""
        bits = encode_letters(prepared, "01", "prepared")
        role = np.full(len(bits), REFERENCE)
        return cls(
            0 * bits, encode_letters(outcomes, "01", "outcomes"), counts=counts, role=role, prepared=bits
        )

    @classmethod
    def from_outcomes(cls, outcomes: Any, povm: str) -> "Shots":
        """From outcomes, (shots, qubits), of a POVM with one setting."""
        outcomes = _indices(outcomes, f"{povm} outcomes", outcome_povm(povm).outcomes)
        if povm == "pauli6":
            return cls(outcomes % 3, outcomes // 3)
        return cls(np.zeros_like(outcomes), outcomes, NAMED_POVMS[povm])

    @classmethod
    def from_unitaries(cls, unitaries: Any, outcomes: Any) -> "Shots":
        """From settings, (settings, qubits, 2, 2), and the bits read after each, (settings, shots, qubits)."""
        unitaries, outcomes = np.asarray(unitaries, complex), np.asarray(outcomes)
        if unitaries.ndim != 4 or outcomes.ndim != 3 or outcomes.shape[::2] != unitaries.shape[:2]:
            raise InputError(
                "unitaries must have the shape (settings, qubits, 2, 2) and outcomes (settings, shots, qubits), "
                f"not {unitaries.shape} and {outcomes.shape}."
            )
        draws, shots, qubits = outcomes.shape
        # Each draw has its own rows of the table, so that equal draws still count as two.
        table = unitaries.reshape(-1, *unitaries.shape[2:])
        settings = np.repeat(np.arange(draws * qubits).reshape(draws, qubits), shots, axis=0)
        group = np.repeat(np.arange(draws), shots)
        return cls(settings, outcomes.reshape(-1, qubits), Povm.from_unitaries(table), group=group)

    @property
    def qubits(self) -> int:
        return int(self.outcomes.shape[1])

    @property
    def size(self) -> int:
        """The number of data shots."""
        data = slice(None) if self.role is None else self.role == DATA
        if self.counts is not None:
            return int(self.counts[data].sum())
        return len(self.outcomes) - (0 if self.role is None else int(np.count_nonzero(self.role)))

    def rows(self, which: Any) -> "Shots":
        arrays: dict[str, Any] = {
            name: array[which] for name, array in super().to_arrays().items() if name not in _FOR_ALL_ROWS
        }
        return replace(self, povm=self.povm, **arrays)

    def with_role(self, role: int) -> "Shots":
        if self.role is None:
            return self if role == DATA else self.rows(slice(0))
        return self.rows(self.role == role)

    def heralded(self) -> "Shots":
        """The rows in which every qubit began in its ground state."""
        return self if self.herald is None else self.rows(~self.herald.any(1))

    def subset(self, qubits: Sequence[int]) -> "Shots":
        """Only some qubits, in the order given."""
        check_subset(qubits, self.qubits)
        arrays = super().to_arrays()
        columns: dict[str, Any] = {
            name: array[:, list(qubits)] for name, array in arrays.items() if name in _FOR_EACH_QUBIT
        }
        columns["outcomes"] = self.outcomes[:, list(qubits)]
        if self.pulse_errors is not None:
            columns["pulse_errors"] = PulseErrors.of(self.pulse_errors, self.qubits).subset(qubits).table
        thermal = None if self.thermal is None else self.thermal[list(qubits)]
        return replace(self, povm=self.povm, probability=None, weight=None, thermal=thermal, **columns)

    def to_arrays(self) -> dict[str, Array]:
        return super().to_arrays() | ({} if self.povm == PAULI else {"povm": self.povm.bloch})

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array]) -> Self:
        if "povm" not in arrays:
            return super().from_arrays(arrays)
        bloch = arrays["povm"]
        if bloch.ndim != 3 or bloch.shape[2] != 4 or not np.allclose(bloch.sum(1), [1, 0, 0, 0], atol=1e-5):
            raise InputError("The POVM's elements must add up to the identity in each setting.")
        custom = Povm("custom", bloch)
        povm = next((known for known in NAMED_POVMS.values() if known == custom), custom)
        parts: dict[str, Any] = {**arrays, "povm": povm}
        return super().from_arrays(parts)


@dataclass(frozen=True, eq=False)
class Expectations(Record):
    """Expectation values of Pauli strings. There are no shots."""

    kind: ClassVar[str] = "expectations"
    unit: ClassVar[str] = "values"
    paulis: Array
    """(rows, qubits): 0, 1, 2, 3 for I, X, Y, Z."""
    values: Array
    sigmas: Array | None = None
    raw_values: Array | None = None
    """The values before whoever measured them corrected for readout."""
    raw_sigmas: Array | None = None
    lines: Array | None = None
    """The line of its file in which each row stood, by which a warning names it."""

    def __post_init__(self) -> None:
        self._set("paulis", _indices(self.paulis, "paulis", 4))
        columns = ("values", "sigmas", "raw_values", "raw_sigmas", "lines")
        self._check_columns("paulis", *columns)
        if not all(_is_real_list(getattr(self, name)) for name in columns):
            raise InputError("Expectation values and their errors must be lists of real numbers.")
        if self.sigmas is not None and (self.sigmas < 0).any():
            raise InputError("sigmas can't be negative.")

    @classmethod
    def from_strings(cls, paulis: Sequence[str], values: Any, sigmas: Any = None) -> "Expectations":
        return cls(encode_letters(paulis, "IXYZ", "paulis"), values, sigmas)

    @property
    def qubits(self) -> int:
        return int(self.paulis.shape[1])

    @property
    def size(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Traces(Record):
    """Free induction decays of weakly coupled spins, each after a readout pulse. There are no shots."""

    kind: ClassVar[str] = "traces"
    unit: ClassVar[str] = "scans"
    signals: Array
    """(traces, points), complex: the mean of the scans, at a receiver gain of one."""
    dwell_s: Array
    delay: Array
    """The group delay of the digital filter, in points."""
    scans: Array
    role: Array
    """0 for data; 1 for the thermal state and 2 for the pseudo-pure one, which are the references."""
    readouts: Array
    """(traces, spins): 0 for no pulse, 1 and 2 for a pi/2 pulse about x and y."""
    offsets_hz: Array
    """(spins,): where the multiplets are expected, from the carrier."""
    couplings_hz: Array
    """(spins, spins). Their signs say which line belongs to which state of the neighbours."""
    pulse_fidelity: Array | None = None
    """(traces,): the lowest fidelity that GRAPE expects of any of a trace's pulses."""

    def __post_init__(self) -> None:
        self._set("readouts", _indices(self.readouts, "readouts", 3))
        self._check_columns("signals", "dwell_s", "delay", "scans", "role", "readouts", "pulse_fidelity")
        self._check_columns("offsets_hz", "couplings_hz")
        by_trace = (self.dwell_s, self.delay, self.scans, self.role)
        if self.signals.ndim != 2 or not all(map(_is_real_list, by_trace)):
            raise InputError(
                "signals must have a row for each trace, and dwell_s, delay, scans and role a number."
            )
        spins = self.qubits
        if spins > MAX_SPINS or (self.offsets_hz.shape, self.couplings_hz.shape) != (
            (spins,),
            (spins, spins),
        ):
            raise InputError(
                f"Give an offset for each spin and a coupling for each pair, of up to {MAX_SPINS} spins."
            )
        _indices(self.role[:, None], "role", 3)
        if (self.dwell_s <= 0).any() or (self.scans < 1).any() or (self.delay < 0).any():
            raise InputError("dwell_s and scans must be positive, and the delay can't be negative.")

    @property
    def qubits(self) -> int:
        return int(self.readouts.shape[1])

    @property
    def size(self) -> int:
        """The number of scans, the references' included."""
        return int(self.scans.sum())

    def one_by_one(self) -> Iterator["Traces"]:
        by_trace = set(self.to_arrays()) - {"offsets_hz", "couplings_hz"}
        for row in range(len(self.signals)):
            yield replace(self, **{name: getattr(self, name)[row : row + 1] for name in by_trace})


@dataclass(frozen=True, eq=False)
class Quadratures(Record):
    """Homodyne samples, with a vacuum variance of 1/2."""

    kind: ClassVar[str] = "quadratures"
    unit: ClassVar[str] = "quadratures"
    phases_rad: Array
    values: Array
    vacuum_v: Array | None = None
    """The mean and the standard deviation of the vacuum reference by which the values were scaled."""
    fringe_v: Array | None = None
    """(steps, 2): each voltage of the phase shifter, and the reference beam's mean signal there."""
    left_out: Array | None = None
    """(1,): how many rows of a file had a placeholder for their phase."""
    vacuum_samples: Array | None = None
    """(1,): how many new vacuum quadratures went into the values' scale. Without it the scale is taken as exact."""

    def __post_init__(self) -> None:
        self._check_columns("phases_rad", "values")
        if not (_is_real_list(self.phases_rad) and _is_real_list(self.values)):
            raise InputError("Phases and quadratures must be lists of real numbers.")
        self._check_columns("vacuum_samples")
        count = self.vacuum_samples
        if count is not None and not (
            count.shape == (1,) and _is_real_list(count) and count[0] >= _FEWEST_VACUUM_SAMPLES
        ):
            raise InputError(f"vacuum_samples must be one number, and at least {_FEWEST_VACUUM_SAMPLES}.")

    @property
    def size(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Sweep(Record):
    """A calibration's axes and readings."""

    kind: ClassVar[str] = "sweep"
    axes: Array
    """(points, axes)"""
    readings: Array
    """(points, ...)"""

    def __post_init__(self) -> None:
        self._check_columns("axes", "readings")

    @property
    def size(self) -> int:
        return len(self.readings)


RECORD_KINDS: dict[str, type[Record]] = {
    kind.kind: kind for kind in (Shots, Expectations, Traces, Quadratures, Sweep)
}


def encode_letters(strings: Sequence[str], alphabet: str, name: str) -> Array:
    """Each character's place in an alphabet, (strings, length) uint8."""
    try:
        text, lengths = "".join(strings), set(map(len, strings))
    except TypeError:
        raise InputError(f"{name} must be a list of strings of the characters {alphabet}.") from None
    if len(lengths) != 1:
        raise InputError(f"{name} must be one or more strings of equal length.")
    table = np.full(256, len(alphabet), np.uint8)  # any other character lies beyond the alphabet
    table[list(alphabet.encode())] = range(len(alphabet))
    characters = np.frombuffer(text.encode("ascii", "replace"), np.uint8)
    places = table[characters].reshape(len(strings), -1)
    if (is_wrong := places == len(alphabet)).any():
        wrong = strings[int(np.argmax(is_wrong.any(1)))]
        raise InputError(f"{name} may hold only the characters {alphabet}, not {wrong!r}.")
    return places


def check_subset(qubits: Sequence[int], width: int) -> None:
    if not qubits or len(set(qubits)) < len(qubits) or not set(qubits) <= set(range(width)):
        raise InputError(f"Qubits must be distinct numbers from 0 to {width - 1}, not {list(qubits)}.")
