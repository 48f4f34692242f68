"""Which parameters switch a station's outputs, and which value of each is safe."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from qcodes.instrument import Instrument
from qcodes.parameters import ParameterBase

from tomolab.lab._station.loading import driver_class, parameters_of
from tomolab.lab._station.station_file import Station


class Switch(NamedTuple):
    path: str
    safe: Any
    by_stop: bool = False
    """The parameter only reports, and the instrument's `stop()` changes it."""
    may_carry_bias: bool = False
    """It is left to the platform if the instrument has a role, since switching it would make a bias jump."""
    can_be_asked: bool = True
    """If not, the instrument's acknowledgement of `stop()` is all that there is."""

    def holds(self, parameter: ParameterBase, value: Any) -> bool:
        """Whether a value is the safe one, in any of the spellings that the parameter takes."""
        raw = parameter.val_mapping or {}
        return bool(raw.get(value, value) == raw.get(self.safe, self.safe))


_KNOWN_SOURCES = {
    "RohdeSchwarzSGS100A": [Switch("status", False)],
    "RohdeSchwarzZNBBase": [Switch("rf_power", False)],
    "AgilentE8257D": [Switch("output_enabled", False)],
    "AgilentE8267C": [Switch("output_rf", "OFF")],
    "HP83650A": [Switch("rfstatus", "off")],
    "KeysightN51x1": [Switch("rf_output", False)],
    "KeysightPNABase": [Switch("output", False)],
    "CopperMountainM5xxx": [Switch("output", False)],
    "Keysight33xxx": [Switch("ch?.output", "OFF", may_carry_bias=True)],
    "RigolDG1062": [Switch("ch?.state", "OFF", may_carry_bias=True)],
    "TektronixAWG70000Base": [
        Switch("run_state", "Stopped", by_stop=True),
        Switch("ch?.state", 0, may_carry_bias=True),
    ],
    "TektronixAWG5014": [Switch("state", "Idle", by_stop=True), Switch("ch?.state", 0, may_carry_bias=True)],
    "LightSource": [Switch("output", "off")],
    "Avance": [Switch("acquisition", "stopped", by_stop=True, can_be_asked=False)],
}
"""By the name of a driver's class or of one of its bases. A path is a pattern, within the instrument."""


class Outputs:
    """Those of known signal sources, the platform's `drives`, and the station file's `safe`. The last wins."""

    def __init__(self, station: Station, drives: Mapping[str, Any]) -> None:
        self._station = station
        self._named = {**drives, **station.file.safe}
        self._with_role = station.file.with_role

    def has_any(self, name: str) -> bool:
        """Whether an instrument has an output, which is known without opening it."""
        return bool(self._known(name)) or any(value is not None for value in self._named_in(name).values())

    def go_beyond_the_platform(self) -> bool:
        """Whether `off` switches something that no run would switch on again."""
        without_role = set(self._station.present) - self._with_role
        return bool(self._station.file.safe) or any(map(self.has_any, without_role))

    def of(self, name: str, instrument: Instrument) -> list[Switch]:
        paths = [path for path, _ in parameters_of(instrument, name)]
        switches = {
            path: known._replace(path=path)
            for known in self._known(name)
            if not (known.may_carry_bias and name in self._with_role)
            for path in paths
            if fnmatchcase(path.partition(".")[2], known.path)
        }
        switches |= {path: Switch(path, value) for path, value in self._named_in(name).items()}
        return [switch for switch in switches.values() if switch.safe is not None]

    def _known(self, name: str) -> list[Switch]:
        kinds = [kind.__name__ for kind in driver_class(self._station, name).__mro__]
        return next((_KNOWN_SOURCES[kind] for kind in kinds if kind in _KNOWN_SOURCES), [])

    def _named_in(self, name: str) -> dict[str, Any]:
        return {path: value for path, value in self._named.items() if path.partition(".")[0] == name}
