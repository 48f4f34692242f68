"""The `mock_station` fixture. pytest loads this by itself wherever tomolab is installed."""

from collections.abc import Iterator
from importlib import resources
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tomolab.mock_instruments import MockRack


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "mock_station(station='transmon5', **simulation): the station behind the mock_station fixture",
    )


def _simulation(station: str | Path = "transmon5", **changes: object) -> dict[str, object]:
    file = (
        Path(station)
        if Path(station).suffix
        else resources.files("tomolab.station_configs") / f"{station}.yaml"
    )
    if not file.is_file():
        raise pytest.UsageError(f"mock_station: {station} is neither a station file nor a shipped station.")
    if not (simulation := YAML(typ="safe").load(file.read_bytes()).get("simulation")):
        raise pytest.UsageError(f"mock_station: {station} has no simulation section.")
    # Tests that drive transmon5's instruments by hand count on triggers that take no time, unless they ask.
    return {**simulation, **({"latency": False} if station == "transmon5" else {}), **changes}


@pytest.fixture
def mock_station(request: pytest.FixtureRequest) -> Iterator[MockRack]:
    """A running mock station, fresh for each test, with its `addresses`, its `true_state` and its faults."""
    marker = request.node.get_closest_marker("mock_station")
    with MockRack(_simulation(*marker.args, **marker.kwargs) if marker else _simulation()) as rack:
        yield rack
