"""Resonator spectroscopy with the qubit in its ground state. The readout tone moves with the resonator."""

import numpy as np

from tomolab.analysis._report import Figure
from tomolab.lab._calibration import WEEK_S, Changes, Data, Finding, Routine, Target
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import fit_peak, lorentzian, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_OFFSETS_HZ = np.linspace(-4e6, 4e6, 21)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    frequencies_hz = sweeper.setup.calibration.qubits[qubit].readout.resonator_hz + _OFFSETS_HZ
    tone = f"qubits.{qubit}.readout"
    found = [
        sweeper.changed({f"{tone}.frequency_hz": hz, f"{tone}.weights": [1.0]})
        .iq([sweeper.script], 150, qubit)
        .mean()
        for hz in frequencies_hz
    ]
    return {"tone": sweep(frequencies_hz, found)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    power = np.abs(data["tone"].readings.astype(complex)) ** 2
    dip = fit_peak("dip", data["tone"].axes[:, 0], power / power.max(), lorentzian, sign=-1)
    tone = setup.calibration.qubits[target[0]].readout
    values = {"resonator_hz": dip.values["centre"], "linewidth_hz": dip.values["width"]}
    return Finding(values, {"dip": dip, "tone_hz": tone.frequency_hz + dip["centre"] - tone.resonator_hz})


def report(finding: Finding) -> list[Figure]:
    return [plot(finding.details["dip"], "tone (MHz)", "transmitted power, relative", 1e6)]


def update(finding: Finding, target: Target) -> Changes:
    tone = f"qubits.{target[0]}.readout"
    return {
        f"{tone}.resonator_hz": finding["resonator_hz"],
        f"{tone}.frequency_hz": finding.details["tone_hz"],
    }


def check(sweeper: Sweeper, target: Target) -> str | None:
    """The dip's two flanks must be equally high."""
    (qubit,) = target
    tone, centre_hz = f"qubits.{qubit}.readout", sweeper.setup.calibration.qubits[qubit].readout.resonator_hz
    below, middle, above = (
        abs(
            sweeper.changed({f"{tone}.frequency_hz": centre_hz + hz, f"{tone}.weights": [1.0]})
            .iq([sweeper.script], 400, qubit)
            .mean()
        )
        for hz in (-1e6, 0, 1e6)
    )
    return (
        None
        if middle < 0.7 * min(below, above) and 0.75 < below / above < 1 / 0.75
        else "the resonator has moved"
    )


ROUTINE = Routine(
    "resonator", "Resonator", targets.each_qubit, ("jpa",), WEEK_S, acquire, fit, report, update, check
)
