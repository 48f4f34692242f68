"""The sections of a transmon station file of format 1, which describes one rack, and what they are in format 2."""

from typing import Any

from pydantic import Field, PositiveFloat

from tomolab.analysis._core import Model
from tomolab.drivers import BiasSource, Digitizer, Source, WaveformPlayer
from tomolab.lab._platforms.transmon.wiring import Role, TransmonAcquisition

_PROTOCOLS = {
    "xy_awg": WaveformPlayer,
    "control_awg": WaveformPlayer,
    "carrier": Source,
    "pump": Source,
    "jpa_bias": BiasSource,
    "digitizer": Digitizer,
}


class _QubitLines(Model):
    xy_channel: int = Field(ge=1, le=2)
    flux_channel: int | None = Field(None, ge=1, le=8)
    bias_source: str | None = None


class _Marker(Model):
    channel: int = Field(ge=1, le=8)
    marker: int = Field(ge=1, le=4)


class OldAcquisition(TransmonAcquisition):
    xy_rate_hz: float = Field(gt=0, le=25e9)
    xy_amplitude_vpp: float = Field(ge=0.25, le=0.5)
    control_rate_hz: float = Field(gt=0, le=2.5e9)
    control_amplitude_vpp: float = Field(ge=0.25, le=1.5)
    digitizer_rate_hz: PositiveFloat
    digitizer_points: int = Field(ge=1000)
    digitizer_scale_v: float = Field(ge=1e-3, le=1)


class OldWiring(Model):
    xy_awg: str
    control_awg: str
    carrier: str
    pump: str
    jpa_bias: str
    digitizer: str
    readout_i_channel: int = Field(ge=1, le=8)
    readout_q_channel: int = Field(ge=1, le=8)
    digitizer_channel: int = Field(ge=1, le=4)
    xy_trigger: _Marker
    digitizer_trigger: _Marker
    qubits: dict[str, _QubitLines] = Field(min_length=1, max_length=8)
    preferred_qubits: tuple[str, ...] = ()

    def roles(self) -> list[Role]:
        roles = [Role(field, getattr(self, field), protocol) for field, protocol in _PROTOCOLS.items()]
        for name, lines in self.qubits.items():
            if lines.bias_source:
                roles.append(Role(f"qubits.{name}.bias_source", lines.bias_source, BiasSource))
        return roles

    def migrated(self, acquisition: OldAcquisition) -> dict[str, Any]:
        """Its triggers have no delay, since its calibrations were made without one."""
        lines: dict[str, dict[str, Any]] = {
            "readout": {
                "player": self.control_awg,
                "i": self.readout_i_channel,
                "q": self.readout_q_channel,
                "oscillator": self.carrier,
                "mixer": "built_in",
            }
        }
        qubits = {}
        for name, old in self.qubits.items():
            qubits[name] = {"drive": f"xy{old.xy_channel}", "bias": old.bias_source}
            lines[f"xy{old.xy_channel}"] = {"player": self.xy_awg, "channel": old.xy_channel}
            if old.flux_channel:
                qubits[name]["flux"] = f"flux_{name}"
                lines[f"flux_{name}"] = {"player": self.control_awg, "channel": old.flux_channel}
        players = {
            self.xy_awg: {
                "rate_hz": acquisition.xy_rate_hz,
                "amplitude_vpp": acquisition.xy_amplitude_vpp,
                "trigger": dict(self.xy_trigger, delay_s=0),
            },
            self.control_awg: {
                "rate_hz": acquisition.control_rate_hz,
                "amplitude_vpp": acquisition.control_amplitude_vpp,
            },
        }
        digitizer = {
            "instrument": self.digitizer,
            "channel": self.digitizer_channel,
            "rate_hz": acquisition.digitizer_rate_hz,
            "points": acquisition.digitizer_points,
            "scale_v": acquisition.digitizer_scale_v,
            "trigger": dict(self.digitizer_trigger, delay_s=0),
        }
        return {
            "players": players,
            "digitizer": digitizer,
            "lines": lines,
            "readout": {"line": "readout", "pump": self.pump, "jpa_bias": self.jpa_bias},
            "qubits": qubits,
            "preferred_qubits": self.preferred_qubits,
        }
