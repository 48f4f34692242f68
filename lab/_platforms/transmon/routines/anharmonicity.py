"""Spectroscopy of the 1-2 transition."""

from tomolab.lab._calibration import Data, Finding, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines.fits import plot
from tomolab.lab._platforms.transmon.routines.spectroscopy import fit_line, scan
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

PULSE_NS = 100
AREA = 2**-0.5
"""Of a pi pulse from 1 to 2, whose matrix element is sqrt(2) times that from 0 to 1."""


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    tuning = sweeper.setup.calibration.qubits[qubit]
    centre_hz = tuning.frequency_hz + tuning.anharmonicity_hz
    return {"drive": scan(sweeper, sweeper.script.flip(qubit), qubit, centre_hz, 40e6, PULSE_NS, AREA, 250)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    (qubit,) = target
    line = fit_line(data["drive"])
    anharmonicity_hz = line["centre"] - setup.calibration.qubits[qubit].frequency_hz
    return Finding(
        {"anharmonicity_hz": ValueWithError(anharmonicity_hz, line.values["centre"].error)},
        [plot(line, "drive (GHz)", "response (mV)", 1e9, 1e-3, "From the excited state.")],
        {f"qubits.{qubit}.anharmonicity_hz": anharmonicity_hz},
    )
