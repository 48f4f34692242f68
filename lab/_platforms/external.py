"""A station that drives nothing. Its records are pushed by a lab's own script."""

from collections.abc import Callable
from typing import Any, NoReturn

from tomolab.analysis import InputError
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.protocol import Offer
from tomolab.lab._station import Rack, Station


class ExternalPlatform:
    offer = Offer(options=(), takes_runs=False)

    def __init__(self, station: Station) -> None:
        self._name = station.name
        self.drives: dict[str, object] = {}

    def plan(self, request: RunRequest, calibration: object) -> NoReturn:
        self._refuse()

    def open(self, rack: Rack) -> None:
        """There is nothing to take."""

    def prepare(self, program: Any) -> NoReturn:
        self._refuse()

    def execute(self, program: Any, upcoming: Any = None) -> NoReturn:
        self._refuse()

    def make_safe(self, rack: Rack) -> None:
        """There is no drive."""

    def true_state(self, program: Any, control: Callable[..., Any]) -> None:
        """There is no twin."""

    def close(self) -> None:
        """Nothing was taken."""

    def _refuse(self) -> NoReturn:
        raise InputError(f"The station {self._name} can't acquire. Send it records with Client.push.")
