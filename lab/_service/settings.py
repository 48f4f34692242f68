"""Instruments' parameters that are set for one run alone, as by `--set attenuator.attenuation=10`."""

import logging
from collections.abc import Collection, Mapping
from typing import Any

from tomolab.drivers import InstrumentError
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._station import cause_of

log = logging.getLogger(__name__)


class RunSettings:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._before: dict[str, Any] = {}
        self._applied: dict[str, Any] = {}

    def apply(self, values: Mapping[str, float]) -> None:
        rack = self._hardware.rack()
        for path, value in values.items():
            if path not in self._before:
                self._before[path] = rack._value_to_go_back_to(path)
            rack.set(path, rack._accepted(path, value))
        self._applied = {path: rack._last_set(path) for path in values}

    def require_kept(self) -> None:
        """A platform may set a parameter for each batch, and the run would then not be what its labels say."""
        for path, value in self._applied.items():
            if (now := self._hardware.rack()._last_set(path)) != value:
                raise InstrumentError(
                    f"{path} was set to {value} for this run, but has been changed to {now}. If the platform "
                    "steers it, set the calibration's value instead."
                )

    def restore(self, but: Collection[str] = ()) -> None:
        """What the next run sets too may stay, so that a sweep doesn't go back between its points."""
        self._applied = {}
        for path in [path for path in self._before if path not in but]:
            if (value := self._before.pop(path)) is not None:
                try:
                    self._hardware.rack().set(path, value)
                except (
                    Exception
                ) as error:  # A lab's driver may raise anything, and the drives must still go off.
                    self._hardware.fault = f"{path} could not be set back to {value}: {cause_of(error)}"
                    log.error("%s", self._hardware.fault)
