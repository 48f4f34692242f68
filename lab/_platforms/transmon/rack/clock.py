"""When each player starts within a shot, so that all lines reach the device together."""

import math

from tomolab.lab._platforms.transmon.calibration import MAX_DELAY_NS
from tomolab.lab._platforms.transmon.gates import GRID_NS, on_grid
from tomolab.lab._platforms.transmon.setup import Setup

_LONGEST_GRID_NS = 200
_ROUNDING = 1e-6
"""Of a sample or a step of the grid. What lies so little off a whole number counts as that number."""


def _readout_grid_ns(rates_hz: list[float]) -> int:
    """The shortest step that is whole samples at all rates. Off it, the tones' phases would differ from shot to shot."""
    for step_ns in range(GRID_NS, _LONGEST_GRID_NS + 1, GRID_NS):
        if all(abs(math.remainder(step_ns * 1e-9 * rate_hz, 1)) < _ROUNDING for rate_hz in rates_hz):
            return step_ns
    return GRID_NS


class ShotClock:
    """Times count from the leading player's first sample. `trigger_delays_s` has each instrument that it triggers."""

    def __init__(self, setup: Setup, trigger_delays_s: dict[str, float], herald: bool) -> None:
        self._wiring = wiring = setup.wiring
        self._calibration = calibration = setup.calibration
        self._rate_hz = wiring.players[wiring.leader].rate_hz
        probe_player = wiring.players[wiring.lines[wiring.readout.line].player]
        self._grid_ns = _readout_grid_ns([self._rate_hz, probe_player.rate_hz, wiring.digitizer.rate_hz])
        herald_ns = on_grid(calibration.readout.duration_s + setup.acquisition.herald_wait_s)
        self._herald_lead_ns = self._up_to_grid(MAX_DELAY_NS + herald_ns) if herald else 0
        self._frame_delay_s = (
            calibration.line(wiring.readout.line).delay_s - trigger_delays_s[wiring.digitizer.instrument]
        )
        marker_leads_s = {
            name: self._lead_of(name) + trigger_delays_s[name]
            for name in wiring.players
            if name != wiring.leader
        }
        leads_s = [self._lead_of(wiring.leader), self._herald_lead_ns * 1e-9 - self._frame_delay_s]
        self.origin_ns = self._up_to_grid(max(MAX_DELAY_NS * 1e-9, *leads_s, *marker_leads_s.values()) * 1e9)
        """When a schedule starts."""
        self.start_markers = {
            name: math.floor((self.origin_ns * 1e-9 - lead_s) * self._rate_hz + _ROUNDING)
            for name, lead_s in marker_leads_s.items()
        }
        """The sample at which each other player is triggered."""
        self.starts_s = {wiring.leader: 0.0} | {
            name: sample / self._rate_hz + trigger_delays_s[name]
            for name, sample in self.start_markers.items()
        }

    def readouts_ns(self, duration_ns: int) -> tuple[int, ...]:
        """When a herald's readout starts, if there is one, and the last."""
        last_ns = self.origin_ns + self._up_to_grid(duration_ns)
        return (self.origin_ns - self._herald_lead_ns, last_ns) if self._herald_lead_ns else (last_ns,)

    def frame_marker(self, readout_ns: int) -> int:
        """The sample at which the digitizer is triggered for a readout."""
        return round(readout_ns * 1e-9 * self._rate_hz) + round(self._frame_delay_s * self._rate_hz)

    def lead_s(self, drive: str) -> float:
        """Where in a drive line's waveform a schedule starts."""
        start_s = self.starts_s[self._wiring.lines[drive].player]
        return round(self.origin_ns * 1e-9 - self._calibration.line(drive).delay_s - start_s, 15)

    def _lead_of(self, player: str) -> float:
        """How long before a schedule a player must start."""
        wiring = self._wiring
        leads_s = {name: self._calibration.line(name).delay_s for name in wiring.drive_lines}
        leads_s |= dict.fromkeys(wiring.flux_lines.values(), MAX_DELAY_NS * 1e-9)
        leads_s[wiring.readout.line] = self._herald_lead_ns * 1e-9
        return max((leads_s[name] for name, line in wiring.lines.items() if line.player == player), default=0)

    def _up_to_grid(self, time_ns: float) -> int:
        return self._grid_ns * math.ceil(time_ns / self._grid_ns - _ROUNDING)
