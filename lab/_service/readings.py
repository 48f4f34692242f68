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
                self.by_path[output.path] = earlier._replace(
                    value=output.value, time_s=asked_s, is_off=output.is_off
                )

    def outputs(self, in_a_run: bool) -> list[OutputStatus]:
        return [
            OutputStatus(path=path, value=reading.value, is_off=reading.is_off, age_s=_age_s(reading))
            for path, reading in self._shown(in_a_run)
            if reading.is_off is not None
        ]

    def instruments(self, serials: Mapping[str, str], in_a_run: bool) -> dict[str, object]:
        of_each: dict[str, dict[str, Reading]] = {name: {} for name in serials}
        for path, reading in self._shown(in_a_run):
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

    def _shown(self, in_a_run: bool) -> list[tuple[str, Reading]]:
        readings = self.by_path.copy().items()
        return [
            (path, reading) for path, reading in readings if not (in_a_run and reading.changes_each_batch)
        ]


def _age_s(reading: Reading) -> float:
    return round(max(time.time() - reading.time_s, 0), 1)
