"""Spectroscopy of the 1-2 transition."""

from tomolab.analysis._report import Figure
from tomolab.lab._calibration import WEEK_S, Changes, Data, Finding, Routine, Target
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import plot
from tomolab.lab._platforms.transmon.routines.spectroscopy import fit_line, scan
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

PULSE_NS, AREA = 100, 2**-0.5


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    tuning = sweeper.setup.calibration.qubits[qubit]
    centre_hz = tuning.frequency_hz + tuning.anharmonicity_hz
    return {"drive": scan(sweeper, sweeper.script.flip(qubit), qubit, centre_hz, 40e6, PULSE_NS, AREA, 250)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    found = fit_line(data["drive"])
    line_hz, error = found.values["centre"]
    return Finding(
        {"anharmonicity_hz": (line_hz - setup.calibration.qubits[target[0]].frequency_hz, error)},
        {"line": found},
    )


def report(finding: Finding) -> list[Figure]:
    return [
        plot(finding.details["line"], "drive (GHz)", "response (mV)", 1e9, 1e-3, "From the excited state.")
    ]


def update(finding: Finding, target: Target) -> Changes:
    return {f"qubits.{target[0]}.anharmonicity_hz": finding["anharmonicity_hz"]}


ROUTINE = Routine(
    "anharmonicity", "Anharmonicity", targets.each_qubit, ("rabi",), WEEK_S, acquire, fit, report, update
)
