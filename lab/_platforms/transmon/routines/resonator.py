"""Resonator spectroscopy with the qubit in its ground state. The readout tone moves with the resonator."""

from typing import Any

import numpy as np

from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.routines.fits import fit_peak, lorentzian, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_OFFSETS_HZ = np.linspace(-4e6, 4e6, 21)


def _transmission(sweeper: Sweeper, qubit: str, frequency_hz: float, shots: int) -> Any:
    return sweeper.with_tone(qubit, frequency_hz, weights=[1.0]).iq([sweeper.script], shots, qubit).mean()


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    frequencies_hz = sweeper.setup.calibration.qubits[qubit].readout.resonator_hz + _OFFSETS_HZ
    return {"tone": sweep(frequencies_hz, [_transmission(sweeper, qubit, hz, 150) for hz in frequencies_hz])}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    power = np.abs(data["tone"].readings.astype(complex)) ** 2
    dip = fit_peak("dip", data["tone"].axes[:, 0], power / power.max(), lorentzian, sign=-1)
    tone = setup.calibration.qubits[target[0]].readout
    tone_hz = tone.frequency_hz + dip["centre"] - tone.resonator_hz
    path = f"qubits.{target[0]}.readout"
    return Finding(
        {"resonator_hz": dip.values["centre"], "linewidth_hz": dip.values["width"]},
        [plot(dip, "tone (MHz)", "transmitted power, relative", 1e6)],
        {f"{path}.resonator_hz": dip["centre"], f"{path}.frequency_hz": tone_hz},
    )


def check(sweeper: Sweeper, target: Target) -> str | None:
    """The dip's two flanks must be equally high."""
    (qubit,) = target
    centre_hz = sweeper.setup.calibration.qubits[qubit].readout.resonator_hz
    below, middle, above = (abs(_transmission(sweeper, qubit, centre_hz + hz, 400)) for hz in (-1e6, 0, 1e6))
    is_centred = middle < 0.7 * min(below, above) and 0.75 < below / above < 1 / 0.75
    return None if is_centred else "the resonator has moved"
