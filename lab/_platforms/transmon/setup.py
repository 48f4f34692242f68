"""The instrument settings that a calibration calls for, and the check of waveforms against the limits."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tomolab.analysis._core import Array
from tomolab.drivers import Readings
from tomolab.lab._platforms.transmon.calibration import Calibration, pair_name
from tomolab.lab._platforms.transmon.gates import Timeline
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.waveforms import Renderer, Step
from tomolab.lab._platforms.transmon.wiring import TransmonAcquisition, Wiring
from tomolab.lab._station import Station

_MARKER_HIGH_V = 1.0
_TRIGGER_LEVEL_V = 0.5


@dataclass(frozen=True, eq=False)
class Setup:
    station: Station
    wiring: Wiring
    acquisition: TransmonAcquisition
    calibration: Calibration

    def timeline(self) -> Timeline:
        return Timeline(self.wiring, self.calibration, self.acquisition.control_rate_hz)

    def pairs_with_cz(self) -> list[tuple[str, str]]:
        return [pair for pair in self.wiring.pairs if pair_name(pair) in self.calibration.cz]

    def pattern(self, bits: dict[str, int]) -> Schedule:
        """Some qubits' bits. All patterns take equally long, so that they share the control AWG's waveform."""
        timeline = self.timeline()
        length_ns = 2 * max(map(timeline.pulse_ns, bits))
        for name in (name for name, bit in bits.items() if bit):
            timeline.u(name, length_ns - 2 * timeline.pulse_ns(name), np.pi, 0, 0)
        return timeline.schedule(length_ns)

    def renderer(self, herald: bool = False) -> Renderer:
        return Renderer(self.wiring, self.acquisition, self.calibration, herald)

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

    def settings(self) -> dict[str, float | str]:
        """Parameters by path, in the order in which to set them. None of them switches an output on."""
        wiring = self.wiring
        acquisition = self.acquisition
        readout = self.calibration.readout
        xy, control = wiring.xy_awg, wiring.control_awg
        values: dict[str, float | str] = {
            f"{xy}.clock_source": "Internal, 10 MHZ ref.",
            f"{xy}.sample_rate": acquisition.xy_rate_hz,
            f"{xy}.trigger_source": "EXT",
            f"{xy}.trigger_level": _TRIGGER_LEVEL_V,
            f"{control}.clock_source": "Internal, 10 MHZ ref.",
            f"{control}.sample_rate": acquisition.control_rate_hz,
            f"{control}.trigger_source": "INT",
            f"{control}.trigger_interval": acquisition.shot_period_s,
            f"{wiring.carrier}.ref_osc_source": "EXT",
            f"{wiring.carrier}.frequency": readout.carrier_hz,
            f"{wiring.carrier}.power": readout.carrier_dbm,
            f"{wiring.pump}.ref_osc_source": "EXT",
            f"{wiring.pump}.frequency": readout.pump_hz,
            f"{wiring.pump}.power": readout.pump_dbm,
            f"{wiring.jpa_bias}.voltage": readout.jpa_bias_v,
            f"{wiring.digitizer}.ch{wiring.digitizer_channel}_scale": acquisition.digitizer_scale_v,
            f"{wiring.digitizer}.trigger_level": _TRIGGER_LEVEL_V,
        }
        values |= {f"{channel}.awg_amplitude": vpp for channel, vpp in self._amplitudes_vpp()}
        for cable in sorted((wiring.xy_trigger, wiring.digitizer_trigger), key=lambda cable: cable.marker):
            values[f"{control}.ch{cable.channel}.resolution"] = 16 - cable.marker
            values[f"{control}.ch{cable.channel}.marker{cable.marker}_high"] = _MARKER_HIGH_V
        for name, lines in wiring.qubits.items():
            if lines.bias_source:
                values[f"{lines.bias_source}.voltage"] = self.calibration.qubits[name].bias_v
        return values

    def offsets_v(self) -> dict[int, float]:
        """The bias that each flux channel of the control AWG carries."""
        return {
            channel: 0.0 if self.wiring.qubits[name].bias_source else self.calibration.qubits[name].bias_v
            for name, channel in self.wiring.flux_channels.items()
        }

    def overruns(self, duration_ns: int, herald: bool = False) -> list[str]:
        """Whether a schedule and its readout would still be playing when the next shot is due."""
        total_s = (self.renderer(herald).origin_ns + duration_ns) * 1e-9 + self.calibration.readout.duration_s
        period_s = self.acquisition.shot_period_s
        if total_s < period_s / 2:
            return []
        return [
            f"A shot takes {total_s * 1e6:.4g} us, over half the period of {period_s * 1e6:g} us in which the qubits "
            "must also relax. Shorten the circuit or raise acquisition.shot_period_s."
        ]

    def violations(self, steps: Iterable[Step]) -> list[str]:
        """Which of the station's limits the settings and some steps' waveforms would break."""
        offsets = {f"{self.wiring.control_awg}.ch{n}.offset": volts for n, volts in self.offsets_v().items()}
        problems = self.station.violations(self.settings() | offsets)
        by_channel = zip(*(step.xy + step.control for step in steps), strict=True)
        for (channel, vpp), waveforms in zip(self._amplitudes_vpp(), by_channel, strict=False):
            ends = np.array([(waveform.samples.min(), waveform.samples.max()) for waveform in set(waveforms)])
            if not np.abs(ends).max() <= 1:
                problems.append(f"{channel} would need {np.abs(ends).max() * vpp:.3g} Vpp, and has {vpp:g}.")
            for end in (ends.min(), ends.max()):
                peak_v = offsets.get(f"{channel}.offset", 0) + float(end) * vpp / 2
                problems += self.station.violations({f"{channel}.peak": peak_v})
        return problems

    def _amplitudes_vpp(self) -> Iterator[tuple[str, float]]:
        """Each AWG channel's path and full scale, in the order of a step's waveforms."""
        for number in self.wiring.xy_channels:
            yield f"{self.wiring.xy_awg}.ch{number}", self.acquisition.xy_amplitude_vpp
        for number in self.wiring.control_channels:
            yield f"{self.wiring.control_awg}.ch{number}", self.acquisition.control_amplitude_vpp
