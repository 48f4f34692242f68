"""The decay of the excited state."""

import numpy as np

from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.gates import on_grid
from tomolab.lab._platforms.transmon.routines.fits import fit_shape, plot, sweep
from tomolab.lab._platforms.transmon.routines.ramsey import longest_ns
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    span_s = longest_ns(sweeper.setup) * 1e-9
    delays_ns = [on_grid(seconds) for seconds in span_s * np.linspace(0, 1, 40) ** 2]
    scripts = [sweeper.script.flip(qubit).wait(ns) for ns in delays_ns]
    excitation = sweeper.one_script_per_burst().excitation(scripts, 400, qubit)
    return {"delay": sweep(np.array(delays_ns) * 1e-9, excitation)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    delays_s = data["delay"].axes[:, 0]
    grid = delays_s[-1] * np.geomspace(1e-3, 3, 20)
    decay = fit_shape("decay", lambda t, t1: np.exp(-t / t1), delays_s, data["delay"].readings, t1=grid)
    figure = plot(decay, "delay (\u00b5s)", "excitation", 1e-6)
    return Finding({"t1_s": decay.values["t1"]}, [figure], {f"qubits.{target[0]}.t1_s": decay["t1"]})
