"""The `mock_station` fixture. pytest loads this by itself wherever tomolab is installed."""

import inspect
import warnings
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from tomolab.mock_instruments import MockRack

_MOST_SHOWN = 20


@dataclass
class _StrictTest:
    rack: "MockRack"
    has_own_clean_up: bool
    """A fixture or a finalizer of the lab's may still turn the drives off after the test's body has ended."""
    has_failed: bool = False


_STRICT = pytest.StashKey[_StrictTest]()


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "mock_station(station='transmon5', strict=False, **simulation): the station behind the mock_station fixture",
    )


def _rack(station: str | Path = "transmon5", strict: bool = False, **changes: Any) -> "MockRack":
    from tomolab.mock_instruments._rack import MockRack
    from tomolab.mock_instruments._station_file import read_station

    try:
        read_station(station)
    except ValueError as error:
        raise pytest.UsageError(f"mock_station: {error}") from None
    # Tests that drive transmon5's instruments by hand count on triggers that take no time, unless they ask.
    return MockRack(station, **({"latency": False} if station == "transmon5" else {}) | changes)


@pytest.fixture
def mock_station(request: pytest.FixtureRequest) -> Iterator["MockRack"]:
    """A running mock station, fresh for each test, with its `addresses`, `true_state`, faults and `violations`."""
    markers = list(request.node.iter_markers("mock_station"))
    # A test that picks another station stays as strict as its module is.
    is_strict = next((marker.kwargs["strict"] for marker in markers if "strict" in marker.kwargs), False)
    # And one that only says how strict it is keeps its module's station.
    choice = next((marker for marker in markers if marker.args or marker.kwargs.keys() - {"strict"}), None)
    with _rack(*choice.args, **choice.kwargs) if choice else _rack() as rack:
        if not is_strict:
            yield rack
            return
        if unchecked := rack._unchecked():
            warnings.warn(f"mock_station: the mocks can't check {', '.join(unchecked)}.", stacklevel=1)
        test = _StrictTest(rack, "request" in inspect.signature(request.function).parameters)
        request.node.stash[_STRICT] = test
        yield rack
        if not test.has_failed:
            _fail_on(rack.violations())


def pytest_fixture_setup(fixturedef: "pytest.FixtureDef[Any]", request: pytest.FixtureRequest) -> None:
    if "mock_station" in fixturedef.argnames and (test := request.node.stash.get(_STRICT, None)):
        test.has_own_clean_up = True


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    """The verdict comes here where it can, since pytest shows a failure in a fixture as an error of a passed test."""
    try:
        yield
    except BaseException:
        if test := item.stash.get(_STRICT, None):
            test.has_failed = True
            item.add_report_section("call", "mock_station", "\n".join(test.rack.violations()))
        raise
    if test := item.stash.get(_STRICT, None):
        violations = test.rack._faults_so_far() if test.has_own_clean_up else test.rack.violations()
        test.has_failed = bool(violations)
        _fail_on(violations)


def _fail_on(violations: list[str]) -> None:
    if violations:
        more = len(violations) - _MOST_SHOWN
        lines = violations[:_MOST_SHOWN] + ([f"And {more:,} more."] if more > 0 else [])
        pytest.fail("The script is not safe for this station:\n" + "\n".join(lines), pytrace=False)
