"""A station's wiring and controller, with one calibration."""

from dataclasses import dataclass

import numpy as np

from tomolab.analysis._core import Array
from tomolab.drivers import Readings
from tomolab.lab._platforms.transmon.calibration import Calibration, Oscillator, pair_name
from tomolab.lab._platforms.transmon.controller import Controller
from tomolab.lab._platforms.transmon.gates import Timeline
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.wiring import TransmonAcquisition, Wiring
from tomolab.lab._station import Station


@dataclass(frozen=True, eq=False)
class Setup:
    station: Station
    wiring: Wiring
    acquisition: TransmonAcquisition
    controller: Controller
    calibration: Calibration

    def timeline(self) -> Timeline:
        return Timeline(self.wiring, self.calibration)

    def pairs_with_cz(self) -> list[tuple[str, str]]:
        return [pair for pair in self.wiring.pairs if pair_name(pair) in self.calibration.cz]

    def pattern(self, bits: dict[str, int]) -> Schedule:
        """Some qubits' bits. All patterns take equally long, so that they share the readout's waveform."""
        timeline = self.timeline()
        length_ns = 2 * max(map(timeline.pulse_ns, bits))
        for name in (name for name, bit in bits.items() if bit):
            timeline.u(name, length_ns - 2 * timeline.pulse_ns(name), np.pi, 0, 0)
        return timeline.schedule(length_ns)

    def oscillator(self, name: str) -> Oscillator:
        if name == self.wiring.lines[self.wiring.readout.line].oscillator:
            readout = self.calibration.readout
            return Oscillator(frequency_hz=readout.carrier_hz, power_dbm=readout.carrier_dbm)
        return self.calibration.oscillators[name]

    def oscillator_hz(self, line: str) -> float:
        """Zero for a line without a mixer."""
        name = self.wiring.lines[line].oscillator
        return self.oscillator(name).frequency_hz if name else 0.0

    def classified(self, iq: Array) -> Readings:
        """IQ points, (..., qubits), with the levels that each qubit's discriminator gives them."""
        levels = [
            self.calibration.qubits[name].readout.discriminator().classify(iq[..., column].ravel())
            for column, name in enumerate(self.wiring.qubits)
        ]
        return Readings(iq, np.column_stack(levels).reshape(iq.shape))

    def reheating(self, qubit: str) -> float:
        """The share of its thermal population that a qubit has again when the wait after a herald is over."""
        t1_s = self.calibration.qubits[qubit].t1_s
        return 0.0 if t1_s is None else -float(np.expm1(-self.acquisition.herald_wait_s / t1_s))

    def overruns(self, duration_ns: int, herald: bool = False) -> list[str]:
        """Whether a schedule and its readout would still be playing when the next shot is due."""
        total_s = (
            self.controller.start_ns(self.calibration, herald) + duration_ns
        ) * 1e-9 + self.calibration.readout.duration_s
        period_s = self.acquisition.shot_period_s
        if total_s < period_s / 2:
            return []
        return [
            f"A shot takes {total_s * 1e6:.4g} us, over half the period of {period_s * 1e6:g} us in which the qubits "
            "must also relax. Shorten the circuit or raise acquisition.shot_period_s."
        ]
