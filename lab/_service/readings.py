"""What the instruments last said of their switches and main levels, as the status shows it."""

import time
from collections.abc import Mapping

from tomolab.lab._bus import OutputStatus
from tomolab.lab._station import OffReport, Reading


class Readings:
    def __init__(self) -> None:
        self.by_path: dict[str, Reading] = {}
        """The rack notes here each value that it reads."""

    def note(self, report: OffReport, asked_s: float) -> None:
        for output in report.outputs:
            if output.value is not None and (earlier := self.by_path.get(output.path)):
                self.by_path[output.path] = Reading(output.value, earlier.unit, asked_s, output.is_off)

    def outputs(self) -> list[OutputStatus]:
        return [
            OutputStatus(path=path, value=reading.value, is_off=reading.is_off, age_s=_age_s(reading))
            for path, reading in self.by_path.copy().items()
            if reading.is_off is not None
        ]

    def instruments(self, serials: Mapping[str, str]) -> dict[str, object]:
        of_each: dict[str, dict[str, Reading]] = {name: {} for name in serials}
        for path, reading in self.by_path.copy().items():
            name, _, parameter = path.partition(".")
            of_each.setdefault(name, {})[parameter] = reading
        return {
            name: {
                "serial": serial,
                "values": [(path, reading.value, reading.unit) for path, reading in of_each[name].items()],
                "ages_s": {path: _age_s(reading) for path, reading in of_each[name].items()},
            }
            for name, serial in serials.items()
        }


def _age_s(reading: Reading) -> float:
    return round(max(time.time() - reading.time_s, 0), 1)
