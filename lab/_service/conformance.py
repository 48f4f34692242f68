"""The test that a lab runs on its own platform. It plays the service's part, and says what the service would trip over."""

import contextlib
import dataclasses
import inspect
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.analysis import Analysis, InputError, Record, State
from tomolab.lab._calibration import Versions
from tomolab.lab._core import RunRequest, flatten, record_of
from tomolab.lab._platforms import Cost, load_platform, unit_of
from tomolab.lab._service.admission import Admission, admit
from tomolab.lab._station import Mocks, Outputs, Rack, Station
from tomolab.lab._store import Store

_METHODS = {
    "plan": ("request", "calibration"),
    "open": ("rack",),
    "prepare": ("program",),
    "execute": ("program", "upcoming"),
    "make_safe": ("rack",),
    "close": (),
}
_PLAN_MEMBERS = ("description", "analysis_options", "cost", "program")
_HEAD = 'OPENQASM 2.0; include "qelib1.inc"; '
_TEST_STATES = (
    State(
        name="two-qubit test state",
        qasm=_HEAD + "qreg q[2]; ry(0.6) q[0]; x q[1]; cx q[0], q[1]; rx(1.3) q[1];",
    ),
    State(name="one-qubit test state", qasm=_HEAD + "qreg q[1]; rx(1.3) q[0]; rz(0.4) q[0];"),
)
"""They change if the qubits are reversed, if the bits are inverted, or if Y has the other sign."""
_UNEVEN_SHOTS = 3001
_MOST_BATCHES = 10_000


class _Fault(Exception):
    """The test can't go on."""


def check_platform(
    station: str | Path | Station,
    state: Any = None,
    *,
    lowest_fidelity: float = 0.7,
    on_hardware: bool = False,
    **fields: Any,
) -> None:
    """Take one short run on a station's platform, and raise AssertionError with all that is wrong with the platform.

    By default the state is an asymmetric complex one, of two qubits or else of one. The keywords are as in
    `Client.submit`. Real instruments are opened only with `on_hardware`.
    """
    station = station if isinstance(station, Station) else Station.load(station)
    if station.file.simulation is None and station.file.instruments and not on_hardware:
        raise InputError(f"{station.source} has real instruments. Give it mocks, or pass on_hardware=True.")
    problems: list[str] = []
    try:
        _Test(station, problems).run(state, {"seed": 1} | fields, lowest_fidelity)
    except _Fault as fault:
        problems.append(str(fault))
        raise AssertionError(_report(station, problems)) from fault.__cause__
    if problems:
        raise AssertionError(_report(station, problems))


def _report(station: Station, problems: list[str]) -> str:
    return "\n".join([f"The platform {station.file.platform} doesn't conform:", *dict.fromkeys(problems)])


@contextlib.contextmanager
def _calling(what: str) -> Iterator[None]:
    try:
        yield
    except _Fault:
        raise
    except Exception as error:
        raise _Fault(f"{what} raised {type(error).__name__}: {error}") from error


class _Test:
    def __init__(self, station: Station, problems: list[str]) -> None:
        self._station = station
        self._problems = problems
        with _calling("__init__(station)"):
            self._platform = load_platform(station)

    def run(self, state: Any, fields: dict[str, Any], lowest_fidelity: float) -> None:
        self._check_methods()
        admission = self._admitted(state, fields)
        programs = self._programs(admission)
        with contextlib.ExitStack() as stack:
            mocks = None
            if self._station.file.simulation is not None:
                mocks = stack.enter_context(contextlib.closing(Mocks(self._station)))
            rack = stack.enter_context(
                contextlib.closing(Rack(self._station, mocks.addresses if mocks else None))
            )
            with _calling("make_safe(rack), which `off` calls without open(rack),"):
                load_platform(self._station).make_safe(rack)
            records = self._take(rack, programs, mocks)
            self._take(rack, programs[-1:], None)  # After a fault the service opens it again, and resumes.
        self._check_state(admission, records, lowest_fidelity)

    def _check_methods(self) -> None:
        faults = []
        for name, arguments in _METHODS.items():
            wanted = f"{name}({', '.join(arguments)})"
            try:
                inspect.signature(getattr(self._platform, name)).bind(*arguments)
            except AttributeError:
                faults.append(f"It lacks the method {wanted}.")
            except TypeError:
                faults.append(f"The service calls {wanted}, and {name} doesn't take those arguments.")
        if faults:
            raise _Fault("\n".join(faults))

    def _admitted(self, state: Any, fields: dict[str, Any]) -> Admission:
        if unit_of(self._platform) != "scans":
            fields = {"shots": _UNEVEN_SHOTS} | fields
        with tempfile.TemporaryDirectory() as folder:
            version = Versions(Store(folder), self._station).current()
        refusal = ""
        for candidate in _TEST_STATES if state is None else (state,):
            request = RunRequest.of(candidate, **fields)
            with _calling("plan(request, calibration)"):
                try:
                    self._check_plan(self._platform.plan(request, version.values))
                    return admit(self._station, self._platform, request, version)
                except InputError as error:
                    refusal = str(error)
        raise _Fault(
            f"It refuses the request: {refusal} Give check_platform a state and options that it takes."
        )

    def _check_plan(self, plan: Any) -> None:
        if lacking := [name for name in _PLAN_MEMBERS if not hasattr(plan, name)]:
            raise _Fault(f"Its plan lacks {', '.join(lacking)}.")
        for name in ("description", "analysis_options"):
            if not isinstance(getattr(plan, name), dict):
                raise _Fault(f"A plan's {name} must be an attribute or a property that gives a dict.")
        with _calling("Storing the plan's description as JSON"):
            json.dumps(plan.description)
        with _calling("The plan's cost()"):
            if not isinstance(cost := plan.cost(), Cost):
                raise _Fault("A plan's cost() must return a tomolab.lab.Cost.")
        if cost.violations:
            raise _Fault(f"Its plan breaks the station's limits: {' '.join(cost.violations)}")

    def _programs(self, admission: Admission) -> list[tuple[Any, int]]:
        plan = self._platform.plan(admission.request, admission.calibration)
        left = admission.plan.length or admission.request.shots
        programs: list[tuple[Any, int]] = []
        with _calling("The plan's program(batch, shots_left)"):
            while left > 0:
                program, shots = plan.program(len(programs), left)
                if program is None or not 0 < shots <= left or len(programs) == _MOST_BATCHES:
                    raise _Fault(
                        f"program({len(programs)}, {left}) must give a program and from 1 to {left} shots."
                    )
                programs.append((program, shots))
                left -= shots
            resumed = self._platform.plan(admission.request, admission.calibration)
            if not _same(resumed.program(len(programs) - 1, programs[-1][1]), programs[-1]):
                self._problems.append(
                    "A fresh plan gives another program for the same batch, so a resumed run would differ. Seed it with "
                    "the request's seed and the batch's number."
                )
        return programs

    def _take(self, rack: Rack, programs: list[tuple[Any, int]], mocks: Mocks | None) -> list[Record]:
        platform, records = self._platform, []
        before = rack._outputs_now(Outputs(self._station, {}))
        with _calling("open(rack)"):
            platform.open(rack)
        if rack._outputs_now(Outputs(self._station, {})) != before:
            self._problems.append("open(rack) switched an output. That belongs in prepare(program).")
        try:
            with _calling("prepare(program)"):
                platform.prepare(programs[0][0])
            upcoming = [program for program, _ in programs[1:]] + [None]
            for (program, shots), following in zip(programs, upcoming, strict=True):
                with _calling("execute(program, upcoming)"):
                    records.append(self._checked(platform.execute(program, following), shots))
            if mocks is not None and hasattr(platform, "true_state"):
                with _calling("true_state(program, control)"):
                    platform.true_state(programs[-1][0], mocks.control)
        finally:
            self._make_safe(rack)
        return records

    def _make_safe(self, rack: Rack) -> None:
        with _calling("make_safe(rack)"):
            self._platform.make_safe(rack)
        with _calling("Reading the parameters under `drives`"):
            outputs = rack._outputs_now(Outputs(self._station, getattr(self._platform, "drives", {})))
        own = self._station.file.with_role
        self._problems += [
            f"make_safe(rack) left {path} on."
            for path, is_off in outputs.items()
            if not is_off and (path.partition(".")[0] in own or path in getattr(self._platform, "drives", {}))
        ]
        with _calling("close()"):
            self._platform.close()

    def _checked(self, record: Any, shots: int) -> Record:
        """As it comes back from the store."""
        if not isinstance(record, Record):
            raise _Fault(f"execute must return a record, such as Shots, and not a {type(record).__name__}.")
        if record.size != shots:
            self._problems.append("A record must hold as many data shots as program(batch, shots_left) said.")
        if record.unit != unit_of(self._platform):
            self._problems.append(
                f'Its records count {record.unit}, so it needs the attribute unit = "{record.unit}".'
            )
        arrays = record.to_arrays()
        for name, array in arrays.items():
            flatten(name, array)
        return record_of(record.kind, arrays)

    def _check_state(self, admission: Admission, records: list[Record], lowest_fidelity: float) -> None:
        names, qubits = admission.plan.qubit_names, getattr(records[0], "qubits", None)
        if names and len(names) != qubits:
            self._problems.append(
                f"The plan has {len(names)} qubit_names, and the records have {qubits} qubits."
            )
        if len(records) > 2 and _same(records[0].to_arrays(), records[1].to_arrays()):
            self._problems.append(
                "Its first two batches are the same, shot for shot. Seed each by its number."
            )
        analysis = Analysis(admission.options, admission.target, live=False)
        with _calling("The analysis of its records"):
            for record in records:
                analysis.add(record)
            result = analysis.finish().typed
        if admission.target is not None and (
            result.fidelity is None or result.fidelity.value + result.fidelity.half_width < lowest_fidelity
        ):
            found = "undetermined" if result.fidelity is None else f"{result.fidelity.value:.2f}"
            self._problems += [
                f"The fidelity with the state asked for is {found}, and should reach {lowest_fidelity:g}. Qubit 0 is the "
                "leftmost, and bit 0 is the eigenvalue +1, which for Y is (|0> + i|1>)/sqrt(2).",
                *result.warnings,
            ]


def _same(first: Any, second: Any, depth: int = 8) -> bool:
    """As far as programs are plain data. Other objects, such as a link to their plan, are passed over."""
    if type(first) is not type(second):
        return False
    if isinstance(first, np.ndarray | np.generic | int | float | complex | str | bytes):
        return bool(np.array_equal(first, second))
    if dataclasses.is_dataclass(first):
        first, second = (
            {each.name: getattr(one, each.name) for each in dataclasses.fields(one)}
            for one in (first, second)
        )
    if isinstance(first, dict):
        first, second = list(first.items()), list(second.items())
    if isinstance(first, list | tuple) and depth:
        return len(first) == len(second) and all(
            _same(*pair, depth - 1) for pair in zip(first, second, strict=True)
        )
    return True
