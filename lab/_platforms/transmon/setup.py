"""The instrument settings that a calibration calls for, and the check of waveforms against the limits."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tomolab.lab._platforms.transmon.calibration import Calibration, pair_name
from tomolab.lab._platforms.transmon.gates import Timeline
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.waveforms import Renderer, Step
from tomolab.lab._platforms.transmon.wiring import TransmonAcquisition, Wiring
from tomolab.lab._station import Station

_MARKER_HIGH_V, _TRIGGER_LEVEL_V = 1.0, 0.5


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

    def reheating(self, qubit: str) -> float:
        """The share of its thermal population that a qubit has again when the wait after a herald is over."""
        t1_s = self.calibration.qubits[qubit].t1_s
        return 0.0 if t1_s is None else -float(np.expm1(-self.acquisition.herald_wait_s / t1_s))

    def settings(self) -> dict[str, Any]:
        """Parameters by path, in the order in which to set them. None of them switches an output on."""
        wiring, acquisition, readout = self.wiring, self.acquisition, self.calibration.readout
        xy, control = wiring.xy_awg, wiring.control_awg
        values: dict[str, Any] = {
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
        values |= {f"{xy}.ch{n}.awg_amplitude": acquisition.xy_amplitude_vpp for n in wiring.xy_channels}
        values |= {
            f"{control}.ch{n}.awg_amplitude": acquisition.control_amplitude_vpp
            for n in wiring.control_channels
        }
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
        total_s, period_s = (
            (self.renderer(herald).origin_ns + duration_ns) * 1e-9 + self.calibration.readout.duration_s,
            self.acquisition.shot_period_s,
        )
        if total_s < period_s / 2:
            return []
        return [
            f"A shot takes {total_s * 1e6:.4g} us, over half the period of {period_s * 1e6:g} us in which the qubits "
            "must also relax. Shorten the circuit or raise acquisition.shot_period_s."
        ]

    def violations(self, steps: Iterable[Step]) -> list[str]:
        wiring, acquisition, offsets_v = self.wiring, self.acquisition, self.offsets_v()
        steps = list(steps)
        offsets = {f"{wiring.control_awg}.ch{channel}.offset": volts for channel, volts in offsets_v.items()}
        problems = self.station.violations(self.settings() | offsets)
        for awg, channels, vpp, tracks in (
            (wiring.xy_awg, wiring.xy_channels, acquisition.xy_amplitude_vpp, [step.xy for step in steps]),
            (
                wiring.control_awg,
                wiring.control_channels,
                acquisition.control_amplitude_vpp,
                [s.control for s in steps],
            ),
        ):
            for channel, waveforms in zip(channels, zip(*tracks, strict=True), strict=False):
                ends = np.array(
                    [(waveform.samples.min(), waveform.samples.max()) for waveform in set(waveforms)]
                )
                path = f"{awg}.ch{channel}"
                if not np.abs(ends).max() <= 1:
                    problems.append(f"{path} would need {np.abs(ends).max() * vpp:.3g} Vpp, and has {vpp:g}.")
                for end in (ends.min(), ends.max()):
                    problems += self.station.violations(
                        {f"{path}.peak": offsets.get(f"{path}.offset", 0) + float(end) * vpp / 2}
                    )
        return problems
