"""A station's connected instruments, within the station's limits."""

import contextlib
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from typing import Any, Self, TypedDict, TypeVar

from pyvisa import VisaIOError
from qcodes.instrument import Instrument
from qcodes.parameters import ParameterBase
from qcodes.validators import Numbers, Validator

from tomolab.analysis import InputError
from tomolab.drivers import InstrumentError
from tomolab.lab._station.loading import cause_of, find_parameter, open_instrument, parameters_of, plain
from tomolab.lab._station.off_report import Reading
from tomolab.lab._station.outputs import Outputs, Switch
from tomolab.lab._station.station_file import Station

_Kind = TypeVar("_Kind", bound=Instrument)
_OVERVIEW = {"state", "status", "output", "offset", "voltage", "current", "frequency", "power", "sample_rate"}
_MAX_UNREADABLE = 4
PEAK = "peak"
"""A limit on a channel's `peak` bounds its offset plus its waveform. It is no parameter."""


class InstrumentOverview(TypedDict):
    serial: str
    values: list[tuple[str, Any, str]]
    """Each parameter's path, value and unit."""


class _Interlock(Validator[Any]):
    """While the station is stopped, a switch takes only its safe value. So a run that is under way can't undo `off`."""

    def __init__(self, switch: Switch, parameter: ParameterBase, stopped: threading.Event) -> None:
        self._switch = switch
        self._parameter = parameter
        self._stopped = stopped
        self._valid_values = (switch.safe,)

    def validate(self, value: Any, context: str = "") -> None:
        if self._stopped.is_set() and not self._switch.holds(self._parameter, value):
            raise InstrumentError(f"{self._switch.path} stays off, since the station has been stopped.")

    def __repr__(self) -> str:
        return f"<{self._switch.safe!r} while the station is stopped>"


class Rack:
    """A station's instruments. Connecting changes no output, and `addresses` take the place of those in the file."""

    def __init__(
        self, station: Station, addresses: dict[str, str] | None = None, whatever_answers: bool = False
    ) -> None:
        self._begin(station)
        try:
            failures = []
            for name in station.present:
                try:
                    self._instruments[name] = open_instrument(station, name, addresses)
                except InstrumentError as error:
                    failures.append(str(error))
            if not failures:
                self._apply_limits()
                self._check_watched()
            elif not whatever_answers:
                raise InstrumentError("\n".join(failures))
            self.serials = {name: self._serial_of(name) for name in self._instruments}
        except BaseException:
            self.close()
            raise

    def _begin(self, station: Station) -> None:
        self._station = station
        self._with_role = station.file.with_role
        self._instruments: dict[str, Instrument] = {}
        self._set_here: set[str] = set()
        self._last_read: dict[str, tuple[Any, datetime | None]] = {}
        self._switches: dict[str, Switch] = {}
        self._readings: dict[str, Reading] = {}

    @classmethod
    def _of_open(cls, station: Station, instruments: Mapping[str, Instrument]) -> Self:
        """A rack of instruments that somebody else has opened, and will close."""
        rack = cls.__new__(cls)
        rack._begin(station)
        rack._instruments.update(instruments)
        rack.serials = {
            name: str((unit.IDN.cache.get(get_if_invalid=False) or {}).get("serial"))
            for name, unit in instruments.items()
        }
        return rack

    @property
    def simulated(self) -> bool:
        has_own_mock = any(name in self._instruments for name in self._station.own_mocks)
        return has_own_mock or any(serial.startswith("SIM") for serial in self.serials.values())

    def instrument(self, name: str, kind: type[_Kind]) -> _Kind:
        if (instrument := self._instruments.get(name)) is None:
            is_left_out = name in self._station.left_out
            raise InstrumentError(self._station.absence(name) if is_left_out else f"{name} can't be reached.")
        assert isinstance(instrument, kind), "a platform checks the drivers' types before it is opened"
        return instrument

    def get(self, path: str) -> Any:
        parameter = self._parameter(path)
        if not parameter.gettable:
            raise InputError(f"{path} can't be read.")
        return plain(self._read(path, parameter))

    def set(self, path: str, value: Any) -> None:
        with self._setting(path, value) as parameter:
            parameter.set(value)
        self._set_here.add(path)

    def snapshot(self, names: Collection[str] | None = None) -> tuple[dict[str, Any], list[str]]:
        """Every parameter of all instruments or some, read afresh; and the paths of those that could not be."""
        snapshots = {}
        unreadable: list[str] = []
        for name in self._instruments if names is None else names:
            failed = self._read_all(name)
            snapshots[name] = _blanked(plain(self._instruments[name].snapshot(update=False)), failed)
            unreadable += failed.values()
        if names is None:
            self._last_read.clear()
        return snapshots, unreadable

    def _snapshot_since_the_last(self) -> tuple[dict[str, Any], list[str]]:
        """Instruments that have a role are shown as they were last set or read. Only the others are read afresh."""
        fresh, unreadable = self.snapshot([name for name in self._instruments if name not in self._with_role])
        return {
            name: fresh[name] if name in fresh else plain(unit.snapshot(update=False))
            for name, unit in self._instruments.items()
        }, unreadable

    def overview(self) -> dict[str, InstrumentOverview]:
        """Each instrument's switches and main levels as they were last set or read. Asks no instrument."""
        return {
            name: {
                "serial": self.serials[name],
                "values": [
                    (path.partition(".")[2], plain(parameter.cache.get()), getattr(parameter, "unit", ""))
                    for path, parameter in self._parameters(name)
                    if parameter.short_name in _OVERVIEW and parameter.cache.valid
                ],
            }
            for name in self._instruments
        }

    def changed_behind_us(self) -> list[str]:
        """Which switches, main levels and settings of ours have changed by other hands since the last call."""
        changes = []
        for name in self._instruments:
            # A meter has parameters of the same names, whose values change by themselves.
            is_source = name in self._with_role or any(path.startswith(f"{name}.") for path in self._switches)
            for path, parameter in self._parameters(name):
                is_watched = is_source and (parameter.short_name in _OVERVIEW or path in self._set_here)
                if is_watched and parameter.gettable and parameter.cache.valid:
                    before, read_at = self._last_read.get(path, (None, None))
                    untouched_by_us = read_at == parameter.cache.timestamp
                    value = self._read(path, parameter)
                    if untouched_by_us and value != before:
                        changes.append(f"{path} from {before} to {value}")
                    self._last_read[path] = value, parameter.cache.timestamp
        return changes

    def close(self) -> None:
        while self._instruments:
            self._instruments.popitem()[1].close()

    def _serial_of(self, name: str) -> str:
        try:
            return str(self._instruments[name].IDN().get("serial"))
        except Exception:  # Not every driver can name its instrument, and one without a role needn't.
            if name in self._with_role:
                raise
            return str(None)

    @contextlib.contextmanager
    def _setting(self, path: str, value: Any) -> Iterator[ParameterBase]:
        """The parameter, if it may take this value."""
        parameter = self._parameter(path)
        if violations := self._station.violations({path: value}):
            raise InputError(violations[0])
        if not parameter.settable:
            raise InputError(f"{path} can't be set.")
        try:
            parameter.validate(value)
            yield parameter
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"{path} can't be set to {value!r}: {error.args[0]}") from None

    def _accepted(self, path: str, value: float) -> float:
        """A number in the type that a parameter takes. Asks no instrument."""
        try:
            with self._setting(path, value):
                return value
        except InputError:
            if not value.is_integer():
                raise
        with self._setting(path, int(value)):
            return int(value)

    def _last_set(self, path: str) -> Any:
        return self._parameter(path).cache.get(get_if_invalid=False)

    def _value_to_go_back_to(self, path: str) -> Any:
        """None if it is not known, or if going back would switch an output on."""
        parameter = self._parameter(path)
        value = parameter.get() if parameter.gettable else self._last_set(path)
        switch = self._switches.get(path)
        return value if switch is None or switch.holds(parameter, value) else None

    def _read_all(self, name: str) -> dict[str, str]:
        """Gives the paths of the parameters that can't be read, by their full names."""
        failed: dict[str, str] = {}
        failures_in_a_row = 0
        for path, parameter in self._parameters(name):
            if not (parameter.gettable and parameter.snapshot_value and parameter._snapshot_get):
                continue
            try:
                if failures_in_a_row >= _MAX_UNREADABLE:  # Each further one might wait for its timeout.
                    raise InstrumentError(f"{name} doesn't answer.")
                self._read(path, parameter)
                failures_in_a_row = 0
            except Exception as error:  # a stock driver's parser may raise anything
                failed[parameter.full_name] = path
                failures_in_a_row += isinstance(error, InstrumentError | OSError | VisaIOError)
                parameter.cache.invalidate()
                if len(failed) == _MAX_UNREADABLE and name in self._with_role:
                    raise InstrumentError(
                        f"{name} doesn't answer for {', '.join(failed.values())}. {error}"
                    ) from error
        return failed

    def _guard(self, outputs: Outputs, stopped: threading.Event, readings: dict[str, Reading]) -> None:
        """For the service: interlock the outputs, and from now on note in `readings` what the instruments say."""
        self._readings = readings
        for name, unit in self._instruments.items():
            for switch in outputs.of(name, unit):
                try:
                    parameter = self._parameter(switch.path)
                    if not switch.by_stop:
                        parameter.validate(switch.safe)
                        if not parameter.settable:
                            raise InputError(f"{switch.path} can't be set.")
                except (ValueError, TypeError) as error:
                    problem = {"type": "", "loc": ("safe", switch.path), "msg": cause_of(error)}
                    raise self._station.refusal([problem]) from None
                parameter.add_validator(_Interlock(switch, parameter, stopped))
                self._switches[switch.path] = switch

    def _outputs_now(self, outputs: Outputs) -> dict[str, bool]:
        """Whether each output that can be asked is off."""
        switches = (switch for name, unit in self._instruments.items() for switch in outputs.of(name, unit))
        parameters = {switch: self._parameter(switch.path) for switch in switches if switch.can_be_asked}
        return {
            switch.path: switch.holds(each, each.get())
            for switch, each in parameters.items()
            if each.gettable
        }

    def _read_outputs(self, with_levels: bool = False) -> list[str]:
        """Read the switches, and on request the main levels. Gives the trouble with each instrument that has any."""
        problems = []
        for name in self._instruments:
            try:
                for path, parameter in self._parameters(name):
                    is_level = with_levels and path in self._readings and parameter.cache.valid
                    if parameter.gettable and (path in self._switches or is_level):
                        self._read(path, parameter)
            except Exception as error:  # a stock driver's parser may raise anything
                problems.append(f"{name} can't be read: {cause_of(error)}")
        return problems

    def _read(self, path: str, parameter: ParameterBase) -> Any:
        asked_s = time.time()
        value = parameter.get()
        switch = self._switches.get(path)
        is_shown = parameter.short_name in _OVERVIEW or path in self._station.file.watch
        if switch.can_be_asked if switch else is_shown:
            is_off = switch.holds(parameter, value) if switch else None
            unit = getattr(parameter, "unit", "")
            self._readings[path] = Reading(
                plain(value), unit, asked_s, is_off, bool(switch and switch.by_stop)
            )
        return value

    def _apply_limits(self) -> None:
        for path, (low, high) in self._station.file.limits.items():
            if not self._station.is_present(path):
                continue
            try:
                if path.endswith(f".{PEAK}"):
                    self._parameter(path.removesuffix(PEAK) + "offset")
                else:
                    self._parameter(path).add_validator(Numbers(low, high))
            except InputError as error:
                raise self._station.refusal([{"type": "", "loc": ("limits", path), "msg": error}]) from None

    def _check_watched(self) -> None:
        for path in self._station.watched:
            try:
                if not self._parameter(path).gettable:
                    raise InputError(f"{path} can't be read.")
            except InputError as error:
                raise self._station.refusal([{"type": "", "loc": ("watch", path), "msg": error}]) from None

    def _parameter(self, path: str) -> ParameterBase:
        if not self._station.is_present(path):
            raise InputError(self._station.absence(path.partition(".")[0]))
        return find_parameter(self._instruments, path)

    def _parameters(self, name: str) -> Iterator[tuple[str, ParameterBase]]:
        """Those of an instrument that may be read at any time."""
        for path, parameter in parameters_of(self._instruments[name], name):
            if not parameter.snapshot_exclude:
                yield path, parameter


def _blanked(snapshot: Any, names: Collection[str]) -> Any:
    """A snapshot with no value for some parameters, for which QCoDeS would show the last that it knew."""
    if not isinstance(snapshot, dict) or not names:
        return snapshot
    blank = {"value": None, "raw_value": None} if snapshot.get("full_name") in names else {}
    return {key: _blanked(value, names) for key, value in snapshot.items()} | blank
