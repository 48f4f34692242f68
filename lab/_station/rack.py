"""A station's connected instruments, within the station's limits."""

import importlib
import json
import warnings
from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any, TypedDict, TypeVar

import qcodes.station
from qcodes.instrument import Instrument, InstrumentBase
from qcodes.parameters import ParameterBase
from qcodes.utils import NumpyJSONEncoder
from qcodes.validators import Numbers

from tomolab.analysis import InputError
from tomolab.drivers import InstrumentError
from tomolab.lab._core import suggestion
from tomolab.lab._station.station_file import Station

_Kind = TypeVar("_Kind", bound=Instrument)
_OVERVIEW = {"state", "status", "output", "offset", "voltage", "current", "frequency", "power", "sample_rate"}
_MAX_UNREADABLE = 4
PEAK = "peak"
"""A limit on a channel's `peak` bounds its offset plus its waveform. It is no parameter."""


def driver_class(station: Station, name: str) -> type[Instrument]:
    path = station.file.instruments[name].type
    module, _, class_name = path.rpartition(".")
    try:
        found = getattr(importlib.import_module(module), class_name)
    except (ImportError, AttributeError, ValueError):
        found = None
    if not (isinstance(found, type) and issubclass(found, Instrument)):
        raise station.complaint(
            f"instruments.{name}.type", f"{path} is not a QCoDeS instrument that can be imported"
        )
    return found


def require_driver(station: Station, role: str, name: str, kind: type[Instrument]) -> None:
    """Check a name in the wiring."""
    if name not in station.file.instruments or not issubclass(driver_class(station, name), kind):
        raise station.complaint(
            f"wiring.{role}", f"it must name a tomolab.drivers.{kind.__name__} among the instruments"
        )


class InstrumentOverview(TypedDict):
    serial: str
    values: list[tuple[str, Any, str]]
    """Each parameter's path, value and unit."""


class Rack:
    """A station's instruments. Connecting changes no output, and `addresses` take the place of those in the file."""

    def __init__(
        self, station: Station, addresses: dict[str, str] | None = None, whatever_answers: bool = False
    ) -> None:
        self._station = station
        self._instruments: dict[str, Instrument] = {}
        self._set_here: set[str] = set()
        self._last_read: dict[str, tuple[Any, datetime | None]] = {}
        try:
            failures = self._connect(addresses)
            if not failures:
                self._apply_limits()
            elif not whatever_answers:
                raise InstrumentError("\n".join(failures))
            self.serials = {name: str(unit.IDN().get("serial")) for name, unit in self._instruments.items()}
        except BaseException:
            self.close()
            raise

    @property
    def simulated(self) -> bool:
        return any(serial.startswith("SIM") for serial in self.serials.values())

    def instrument(self, name: str, kind: type[_Kind]) -> _Kind:
        if (instrument := self._instruments.get(name)) is None:
            raise InstrumentError(f"{name} can't be reached.")
        assert isinstance(instrument, kind), "a platform checks the drivers' types before it is opened"
        return instrument

    def get(self, path: str) -> Any:
        parameter = self._parameter(path)
        if not parameter.gettable:
            raise InputError(f"{path} can't be read.")
        return _plain(parameter.get())

    def set(self, path: str, value: Any) -> None:
        parameter = self._parameter(path)
        if violations := self._station.violations({path: value}):
            raise InputError(violations[0])
        if not parameter.settable:
            raise InputError(f"{path} can't be set.")
        try:
            parameter.validate(value)
            parameter.set(value)
            self._set_here.add(path)
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"{path} can't be set to {value!r}: {error.args[0]}") from None

    def snapshot(self) -> tuple[dict[str, Any], list[str]]:
        """Every parameter, read afresh; and the paths of those that could not be, whose values are None."""
        snapshots = {}
        unreadable: list[str] = []
        for name, unit in self._instruments.items():
            failed: dict[str, str] = {}
            for path, parameter in _parameters(unit):
                try:
                    if parameter.gettable and parameter.snapshot_value and parameter._snapshot_get:
                        parameter.get()
                except Exception as error:  # a stock driver's parser may raise anything
                    failed[parameter.full_name] = f"{name}.{path}"
                    parameter.cache.invalidate()
                    if len(failed) == _MAX_UNREADABLE:
                        raise InstrumentError(
                            f"{name} doesn't answer for {', '.join(failed.values())}. {error}"
                        ) from error
            snapshots[name] = _blanked(_plain(unit.snapshot(update=False)), failed)
            unreadable += failed.values()
        self._last_read.clear()
        return snapshots, unreadable

    def overview(self) -> dict[str, InstrumentOverview]:
        """Each instrument's switches and main levels as they were last set or read. Asks no instrument."""
        return {
            name: {
                "serial": self.serials[name],
                "values": [
                    (path, _plain(parameter.cache.get()), getattr(parameter, "unit", ""))
                    for path, parameter in _parameters(unit)
                    if parameter.short_name in _OVERVIEW and parameter.cache.valid
                ],
            }
            for name, unit in self._instruments.items()
        }

    def changed_behind_us(self) -> list[str]:
        """Which switches, main levels and settings of ours have changed by other hands since the last call."""
        changes = []
        for name, unit in self._instruments.items():
            for own, parameter in _parameters(unit):
                path = f"{name}.{own}"
                is_watched = parameter.short_name in _OVERVIEW or path in self._set_here
                if is_watched and parameter.gettable and parameter.cache.valid:
                    before, read_at = self._last_read.get(path, (None, None))
                    untouched_by_us = read_at == parameter.cache.timestamp
                    value = parameter.get()
                    if untouched_by_us and value != before:
                        changes.append(f"{path} from {before} to {value}")
                    self._last_read[path] = value, parameter.cache.timestamp
        return changes

    def close(self) -> None:
        while self._instruments:
            self._instruments.popitem()[1].close()

    def _connect(self, addresses: dict[str, str] | None) -> list[str]:
        """Gives what went wrong with each instrument that could not be reached."""
        station = self._station
        failures = []
        entries = {
            name: entry.model_dump(exclude_defaults=True) for name, entry in station.file.instruments.items()
        }
        for name, entry in entries.items():
            driver_class(station, name)
            if addresses is not None:
                if name not in addresses:
                    raise station.complaint("simulation.instruments", f"{name} has no mock. Add it here")
                entry["address"] = addresses[name]
        loader = qcodes.station.Station(default=False, use_monitor=False)
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always", qcodes.station.ValidationWarning)
            loader.load_config(json.dumps({"instruments": entries}))
        for complaint in complaints:
            if complaint.category is qcodes.station.ValidationWarning:
                raise station.complaint("instruments", str(complaint.message).splitlines()[0])
        for name in entries:
            try:
                self._instruments[name] = loader.load_instrument(name, update_snapshot=False)
            except InstrumentError as error:
                failures.append(str(error))
            except (TypeError, RuntimeError) as error:
                raise station.complaint(f"instruments.{name}", str(error)) from None
        return failures

    def _apply_limits(self) -> None:
        for path, (low, high) in self._station.file.limits.items():
            try:
                if path.endswith(f".{PEAK}"):
                    self._parameter(path.removesuffix(PEAK) + "offset")
                else:
                    self._parameter(path).add_validator(Numbers(low, high))
            except InputError as error:
                raise self._station.refusal([{"type": "", "loc": ("limits", path), "msg": error}]) from None

    def _parameter(self, path: str) -> ParameterBase:
        node: Any = None
        children: dict[str, object] = dict(self._instruments)
        for part in path.split("."):
            if part not in children:
                raise InputError(f"There is no {part} in {path}.{suggestion(part, children)}")
            node = children[part]
            children = {**getattr(node, "parameters", {}), **getattr(node, "submodules", {})}
        if not isinstance(node, ParameterBase):
            raise InputError(f"{path} is not a parameter. It has {', '.join(children)}.")
        return node


def _parameters(part: InstrumentBase, prefix: str = "") -> Iterator[tuple[str, ParameterBase]]:
    yield from ((prefix + name, each) for name, each in part.parameters.items() if not each.snapshot_exclude)
    for name, module in part.instrument_modules.items():
        yield from _parameters(module, f"{name}.")


def _blanked(snapshot: Any, names: Collection[str]) -> Any:
    """A snapshot with no value for some parameters, for which QCoDeS would show the last that it knew."""
    if not isinstance(snapshot, dict) or not names:
        return snapshot
    blank = {"value": None, "raw_value": None} if snapshot.get("full_name") in names else {}
    return {key: _blanked(value, names) for key, value in snapshot.items()} | blank


def _plain(value: Any) -> Any:
    return json.loads(json.dumps(value, cls=NumpyJSONEncoder), parse_constant=str)
