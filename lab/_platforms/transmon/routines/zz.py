"""How far a neighbour's excitation moves a qubit's frequency."""

import numpy as np

from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.calibration import pair_name
from tomolab.lab._platforms.transmon.routines.fits import fit_phase_slope, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_DELAYS_NS = np.array([0, 80, 280, 720])
_SHOTS = 300


def acquire(sweeper: Sweeper, target: Target) -> Data:
    qubit, neighbour = target
    scripts = [
        sweeper.script.flip(neighbour, bit).superpose(qubit).wait(ns) for ns in _DELAYS_NS for bit in (0, 1)
    ]
    return {"delay": sweep(_DELAYS_NS * 1e-9, sweeper.phasors(scripts, _SHOTS, qubit).reshape(-1, 2))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    line = fit_phase_slope(data["delay"], _SHOTS)
    zz = line.values["slope"] / (2 * np.pi)
    figure = plot(line, "delay (ns)", "conditional phase (rad)", 1e-9)
    return Finding({"zz_hz": zz}, [figure], {f"zz_hz.{pair_name(target)}": zz.value})
