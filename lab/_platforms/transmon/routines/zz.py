"""How far a neighbour's excitation moves a qubit's frequency."""

import numpy as np

from tomolab.analysis._report import Figure
from tomolab.lab._calibration import WEEK_S, Changes, Data, Finding, Routine, Target
from tomolab.lab._platforms.transmon.calibration import pair_name
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import fit_phase_slope, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_DELAYS_NS, _SHOTS = np.array([0, 80, 280, 720]), 300


def acquire(sweeper: Sweeper, target: Target) -> Data:
    qubit, neighbour = target
    scripts = [
        sweeper.script.flip(neighbour, bit).superpose(qubit).wait(ns) for ns in _DELAYS_NS for bit in (0, 1)
    ]
    return {"delay": sweep(_DELAYS_NS * 1e-9, sweeper.phasors(scripts, _SHOTS, qubit).reshape(-1, 2))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    found = fit_phase_slope(data["delay"], _SHOTS)
    slope, error = found.values["slope"]
    return Finding({"zz_hz": (slope / (2 * np.pi), (error or 0) / (2 * np.pi))}, {"line": found})


def report(finding: Finding) -> list[Figure]:
    return [plot(finding.details["line"], "delay (ns)", "conditional phase (rad)", 1e-9)]


def update(finding: Finding, target: Target) -> Changes:
    return {f"zz_hz.{pair_name(target)}": finding["zz_hz"]}


ROUTINE = Routine("zz", "ZZ", targets.each_pair, ("rabi",), WEEK_S, acquire, fit, report, update)
