"""What tomography and calibration need of the electronics: pulses on named lines go in, and IQ comes out.

`rack` has the controller that is made of waveform players, a digitizer and sources.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from tomolab.analysis._core import Array
from tomolab.lab._platforms.transmon.calibration import Calibration
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._station import Rack


class ProbeTone(NamedTuple):
    """A square pulse on the readout line, timed from the readout's start."""

    start_s: float
    duration_s: float
    amplitude_v: complex
    sideband_hz: float


@dataclass(frozen=True, eq=False)
class Playlist:
    """The shots that some bursts choose from."""

    calibration: Calibration
    schedules: list[Schedule]
    herald: bool = False
    """Each shot begins with a readout."""
    alike: bool = False
    """The schedules differ in a few pulses only, so it pays to give all the length of the longest."""
    probe: tuple[ProbeTone, ...] | None = None
    """In place of the qubits' readout tones."""

    @property
    def frames(self) -> int:
        """Readouts in each shot."""
        return 2 if self.herald else 1


@dataclass(frozen=True, eq=False)
class Burst:
    playlist: Playlist
    order: Array
    """Which schedule each shot plays."""
    passes: int = field(default=1, kw_only=True)
    """How often the order is played. A short one played many times is quicker to upload."""
    recurs: bool = field(default=False, kw_only=True)
    """A later burst will have the same order."""


class Controller(Protocol):
    drives: dict[str, Any]
    """The safe values of the parameters that `off` sets, beside those of the known signal sources."""
    playing_s: float
    """How long its finished bursts have played, in all."""

    def start_ns(self, calibration: Calibration, herald: bool) -> int:
        """When a schedule starts in its shot. This and the next three touch no instrument."""

    def lead_s(self, playlist: Playlist, line: str) -> float:
        """How long before a schedule's start the signal on a drive line begins."""

    def violations(self, playlist: Playlist) -> list[str]:
        """Which of the station's limits the settings and the pulses would break."""

    def memory(self, playlist: Playlist, shots: int) -> dict[str, dict[str, int]]:
        """What each instrument holds for a burst."""

    def open(self, rack: Rack) -> None: ...

    def objections(self, calibration: Calibration) -> list[str]:
        """What these units lack for a calibration. It changes nothing."""

    def forget(self) -> None:
        """Someone else may have set the instruments since."""

    def adjust(self, calibration: Calibration, probe_only: bool = False) -> None:
        """Be ready to play. With `probe_only`, every bias and the pump stay as they are, and no qubit is driven."""

    def rest(self, calibration: Calibration) -> None:
        """The settings and the bias. No drive is switched on."""

    def expect(self, burst: Burst) -> None:
        """Another run will probably begin with this. It may be uploaded during the next `play`."""

    def play(self, burst: Burst, upcoming: Burst | None = None) -> Array:
        """The IQ of each readout, (readouts, qubits). The upcoming burst may be playing when this returns."""

    def mean_trace(self, burst: Burst) -> Array:
        """The volts at the digitizer, averaged over the readouts."""

    def make_safe(self, rack: Rack) -> None:
        """Turn all drives off, and leave the bias. It needs no `open`."""
