"""Compute transmon5's starting calibration from its simulated device, and write it into the station file.

Gates come from the device's parameters. The readout's centres are measured through the mock instruments.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np
from ruamel.yaml import YAML
from ruamel.yaml.compat import StringIO
from scipy.optimize import minimize

from tomolab.analysis import State
from tomolab.lab._platforms.transmon import TransmonPlatform
from tomolab.lab._platforms.transmon.calibration import Calibration
from tomolab.lab._platforms.transmon.gates import cz_duration_ns, cz_flux
from tomolab.lab._rack import Rack
from tomolab.lab._request import RunRequest
from tomolab.lab._station import Station
from tomolab.mock_instruments import MockRack
from tomolab.mock_instruments._transmon.chain import Chain
from tomolab.mock_instruments._transmon.parameters import Device

PATH = Path(__file__).parents[1] / "station_configs" / "transmon5.yaml"
OPERATING_HZ = {"Q1": 4.615e9, "Q2": 5.0831e9, "Q3": 4.451e9, "Q4": 5.160e9, "Q5": 4.550e9}
# Q3's drive is 36 MHz from Q1's 1-2 transition, where the spectrum of a 56 ns Hann pulse has its first zero.
PULSE_S = {"Q1": 32e-9, "Q2": 24e-9, "Q3": 56e-9, "Q4": 24e-9, "Q5": 24e-9}
GATES = {
    "Q1-Q2": ("Q2", {}),
    "Q2-Q3": ("Q2", {"Q1": -420e6}),
    "Q3-Q4": ("Q4", {"Q5": -380e6}),
    "Q4-Q5": ("Q4", {}),
}
NAMES = list(OPERATING_HZ)
RATE_HZ = 2.5e9


def index(*excited: str) -> int:
    return sum(3 ** (len(NAMES) - 1 - NAMES.index(name)) for name in excited)


def conditional(values: Any, pair: str) -> Any:
    first, second = pair.split("-")
    return values[index(first, second)] - values[index(first)] - values[index(second)]


def qubits(device: Device) -> tuple[dict[str, Any], Chain]:
    biases = {}
    for name, q in device.qubits.items():
        ratio = (OPERATING_HZ[name] - q.anharmonicity_hz) / (q.sweet_spot_hz - q.anharmonicity_hz)
        # A hair past the sweet spot settles which way flux pulses go.
        biases[name] = round(float((np.arccos(ratio**2) / np.pi - q.flux_offset) / q.flux_per_v) + 1e-4, 4)
    chain = Chain(list(device.qubits.values()), device.couplings_hz, tuple(biases.values()))
    frequency = {name: float(chain.energies_hz[index(name)]) for name in NAMES}
    result = {}
    for name, q in device.qubits.items():
        alpha, resonator = q.anharmonicity_hz, q.resonator
        others = {
            n: frequency[name] - frequency[n]
            for n, o in device.qubits.items()
            if n != name and o.xy_channel == q.xy_channel
        }
        result[name] = {
            "frequency_hz": frequency[name],
            "anharmonicity_hz": alpha,
            "bias_v": biases[name],
            "flux": {
                "sweet_spot_hz": q.sweet_spot_hz,
                "sweet_spot_v": -q.flux_offset / q.flux_per_v,
                "period_v": 1 / q.flux_per_v,
            },
            "pulse_s": PULSE_S[name],
            "pi_amplitude_v": 1 / (q.rabi_hz_per_v * PULSE_S[name]),
            "drag_s": -1 / (4 * np.pi * alpha),
            "stark_hz_per_v2": {
                n: q.rabi_hz_per_v**2 * alpha / (2 * d * (d + alpha)) for n, d in others.items()
            },
            "thermal_population": q.thermal_population,
            "readout": {
                "frequency_hz": resonator.frequency_hz + resonator.shift_hz / 2,
                "amplitude_v": 0.06 if name == "Q1" else 0.05,
                "centres_v": [[0, 0], [1, 0]],
            },
        }
    return result, chain


def tune_cz(values: dict[str, Any], chain: Chain, pair: str, coupling_hz: float) -> None:
    moving, park_hz = GATES[pair]
    (other,) = set(pair.split("-")) - {moving}
    tunings = values["qubits"]
    crossing_hz = (
        tunings[other]["frequency_hz"] - tunings[moving]["frequency_hz"] - tunings[moving]["anharmonicity_hz"]
    )
    gate = {
        "moving": moving,
        "duration_s": 40e-9,
        "crossing_hz": crossing_hz,
        "splitting_hz": 8**0.5 * coupling_hz,
        "park_hz": park_hz,
    }
    values["cz"][pair] = gate

    def simulate(shape: Any) -> tuple[Any, Any, float]:
        gate.update(peak_angle_rad=float(shape[0]), second_harmonic=float(shape[1]))
        calibration = Calibration.model_validate(values)
        duration_s = cz_duration_ns(calibration.cz[pair]) * 1e-9
        volts = np.zeros((round(duration_s * RATE_HZ), len(NAMES)))
        for pulse in cz_flux(calibration.cz[pair], calibration, RATE_HZ, 0):
            first = round(pulse.start_ns * 1e-9 * RATE_HZ)
            volts[first : first + len(pulse.volts), NAMES.index(pulse.qubit)] = pulse.volts
        diagonal = np.diag(chain.propagator(volts, np.full(len(volts), 1 / RATE_HZ)))
        return (
            np.abs(diagonal),
            -np.angle(diagonal * np.exp(2j * np.pi * chain.energies_hz * duration_s)),
            duration_s,
        )

    def error(shape: Any) -> float:
        sizes, phases, duration_s = simulate(shape)
        phase = conditional(phases + 2 * np.pi * chain.energies_hz * duration_s, pair)
        return float(1 - sizes[index(moving, other)] ** 2 + np.cos(phase / 2) ** 2)

    best = minimize(error, [1.5, 0.2], method="Nelder-Mead", options={"xatol": 1e-3, "fatol": 1e-5})
    _, phases, _ = simulate(best.x)
    print(f"CZ {pair}: error {best.fun:.2g}")
    gate["phases_rad"] = {name: float(phases[index(name)]) for name in NAMES}
    gate["spectator_phases_rad"] = {
        p: float(np.angle(np.exp(1j * conditional(phases, p)))) for p in GATES if p != pair
    }


def measure_centres(station: Station, values: dict[str, Any]) -> None:
    assert station.file.simulation is not None
    with MockRack(station.file.simulation) as mocks:
        rack, platform = Rack(station, mocks.addresses), TransmonPlatform(station)
        platform.open(rack)
        plan = platform.plan(RunRequest(state=State.parse("ghz:5")), values)
        iq, bits = [], []
        for batch in range(20):
            burst, _ = plan.program(batch, 1000)
            if not batch:
                platform.prepare(burst)
            iq.append(platform.sequencer.play(burst).iq[burst.is_reference])
            bits.append((burst.order[burst.is_reference, None] - 3**5) >> np.arange(5)[::-1] & 1)
        platform.close()
        rack.close()
    for name, points, prepared in zip(NAMES, np.concatenate(iq).T, np.concatenate(bits).T, strict=True):
        clouds = [points[prepared == bit] for bit in (0, 1)]
        centres = [[float(np.median(cloud.real)), float(np.median(cloud.imag))] for cloud in clouds]
        values["qubits"][name]["readout"]["centres_v"] = centres


def as_yaml(values: dict[str, Any]) -> str:
    def rounded(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: rounded(item) for key, item in value.items()}
        if isinstance(value, list):
            return [rounded(item) for item in value]
        return float(f"{value:.{7 if abs(value) > 1e9 else 5}g}") if isinstance(value, float) else value

    yaml, text = YAML(typ="safe"), StringIO()
    yaml.width, yaml.representer.sort_base_mapping_type_on_output = 110, False
    yaml.dump({"calibration": rounded(values)}, text)
    return text.getvalue()


def with_calibration(text: str, values: dict[str, Any]) -> str:
    return re.sub(r"^calibration:.*?\n\n", as_yaml(values) + "\n", text, flags=re.S | re.M)


def main() -> None:
    text = PATH.read_text()
    simulation = Station(text, PATH.name).file.simulation
    assert simulation is not None
    device = Device.model_validate(simulation["transmon"])
    tunings, chain = qubits(device)
    jpa, pump_hz = device.amplifier, 6.94e9
    values: dict[str, Any] = {
        "instruments": {name: f"SIM-{name}" for name in simulation["instruments"]},
        "qubits": tunings,
        "zz_hz": {pair: float(conditional(chain.energies_hz, pair)) for pair in GATES},
        "cz": {},
        "readout": {
            "carrier_hz": 6.75e9,
            "carrier_dbm": 0.0,
            "duration_s": 1.6e-6,
            "pump_hz": pump_hz,
            "pump_dbm": jpa.critical_power_dbm - 0.7,
            "jpa_bias_v": float(
                (np.arccos((pump_hz / jpa.top_frequency_hz) ** 2) / np.pi - jpa.flux_offset) / jpa.flux_per_v
            ),
        },
    }
    for pair, coupling_hz in zip(GATES, device.couplings_hz, strict=True):
        tune_cz(values, chain, pair, coupling_hz)
    measure_centres(Station(with_calibration(text, values), PATH.name), values)
    PATH.write_text(with_calibration(text, values))


if __name__ == "__main__":
    main()
