"""Another chip and other mixers of the same design, which no calibration has seen."""

import numpy as np

from tomolab.mock_instruments._transmon.parameters import Device, Line, Transmon


def drawn(device: Device, seed: int) -> Device:
    rng = np.random.default_rng([seed, 0xD1CE])

    def off(value: float, most: float) -> float:
        return value + rng.uniform(-most, most)

    def scaled(value: float, most: float) -> float:
        return value * off(1, most)

    def transmon(design: Transmon) -> Transmon:
        resonator = design.resonator.model_copy(
            update={"frequency_hz": off(design.resonator.frequency_hz, 0.5e6)}
        )
        changes = {
            "sweet_spot_hz": off(design.sweet_spot_hz, 10e6),
            "anharmonicity_hz": off(design.anharmonicity_hz, 2e6),
            "rabi_hz_per_v": scaled(design.rabi_hz_per_v, 0.15),
            "flux_per_v": scaled(design.flux_per_v, 0.15),
            "flux_offset": off(design.flux_offset, 0.005),
            "flux_delay_s": scaled(design.flux_delay_s, 0.5),
            "flux_crosstalk": {name: scaled(share, 0.5) for name, share in design.flux_crosstalk.items()},
            "flux_ripple": [
                term.model_copy(update={"share": scaled(term.share, 0.3)}) for term in design.flux_ripple
            ],
            "resonator": resonator,
        }
        return design.model_copy(update=changes)

    def line(design: Line) -> Line:
        changes = {
            "delay_s": scaled(design.delay_s, 0.5),
            "leakage_v": tuple(volts * off(0, 1.5) for volts in design.leakage_v),
            "gain": 1 + (design.gain - 1) * off(0, 1.5),
            "skew_rad": design.skew_rad * off(0, 1.5),
        }
        return design.model_copy(update=changes)

    amplifier = {
        "flux_offset": off(device.amplifier.flux_offset, 0.03),
        "critical_power_dbm": off(device.amplifier.critical_power_dbm, 1.5),
    }
    qubits = {name: transmon(design) for name, design in device.qubits.items()}
    lines = {name: line(design) for name, design in device.lines.items()}
    return device.model_copy(
        update={"qubits": qubits, "lines": lines, "amplifier": device.amplifier.model_copy(update=amplifier)}
    )
