"""What the mocks need of a station file: its `simulation` section, its limits and its safe values."""

from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from tomolab.mock_instruments._logbook import Limit


def read_station(station: str | Path) -> dict[str, Any]:
    """From the path of a file, or the name of a shipped station."""
    is_path = Path(station).suffix or Path(station).is_file()
    file = Path(station) if is_path else resources.files("tomolab.station_configs") / f"{station}.yaml"
    if not file.is_file():
        raise ValueError(f"{station} is neither a station file nor a shipped station.")
    try:
        content = YAML(typ="safe").load(file.read_bytes())
    except YAMLError as error:
        raise ValueError(f"{station} is not valid YAML: {error}") from None
    if not isinstance(content, dict) or not content.get("simulation"):
        raise ValueError(f"{station} has no simulation section.")
    return content


def limits_of(station: Mapping[str, Any], instrument: str) -> list[Limit]:
    """In the instrument's own units."""
    found = []
    for path, parameter, ends in _entries(station, "limits", instrument):
        low, high = sorted(_raw(station, path, end) for end in ends)
        found.append(Limit(path, parameter, low, high))
    return found


def safe_values_of(station: Mapping[str, Any], instrument: str) -> dict[str, Any]:
    return {
        parameter: _raw(station, path, value) if type(value) in (int, float) else value
        for path, parameter, value in _entries(station, "safe", instrument)
    }


def _entries(station: Mapping[str, Any], section: str, instrument: str) -> Iterator[tuple[str, str, Any]]:
    """Each with its path, and the name of the driver's own parameter that this stands for."""
    for path, value in (station.get(section) or {}).items():
        name, _, parameter = path.partition(".")
        if name == instrument:
            yield path, _options(station, path).get("source", parameter), value


def _options(station: Mapping[str, Any], path: str) -> dict[str, Any]:
    """QCoDeS's station format can rescale a parameter, and add one that stands for another."""
    name, _, parameter = path.partition(".")
    entry = (station.get("instruments") or {}).get(name) or {}
    return dict((entry.get("parameters", {}) | entry.get("add_parameters", {})).get(parameter, {}))


def _raw(station: Mapping[str, Any], path: str, value: float) -> float:
    options = _options(station, path)
    return float(value) * float(options.get("scale", 1)) + float(options.get("offset", 0))
