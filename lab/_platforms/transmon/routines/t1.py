"""The decay of the excited state."""

import numpy as np

from tomolab.analysis._report import Figure
from tomolab.lab._calibration import DAY_S, Changes, Data, Finding, Routine, Target
from tomolab.lab._platforms.transmon.gates import on_grid
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import fit_shape, plot, sweep
from tomolab.lab._platforms.transmon.routines.ramsey import longest_ns
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    span_s = longest_ns(sweeper.setup) * 1e-9
    delays_ns = [on_grid(seconds) for seconds in span_s * np.linspace(0, 1, 40) ** 2]
    scripts = [sweeper.script.flip(qubit).wait(ns) for ns in delays_ns]
    return {"delay": sweep(np.array(delays_ns) * 1e-9, sweeper.singly().excitation(scripts, 400, qubit))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    delays_s = data["delay"].axes[:, 0]
    grid = delays_s[-1] * np.geomspace(1e-3, 3, 20)
    decay = fit_shape(
        "decay", lambda t, lasts: np.exp(-t / lasts), delays_s, data["delay"].readings, lasts=grid
    )
    return Finding({"t1_s": decay.values["lasts"]}, {"decay": decay})


def report(finding: Finding) -> list[Figure]:
    return [plot(finding.details["decay"], "delay (\u00b5s)", "excitation", 1e-6)]


def update(finding: Finding, target: Target) -> Changes:
    return {f"qubits.{target[0]}.t1_s": finding["t1_s"]}


ROUTINE = Routine("t1", "T1", targets.each_qubit, ("rabi",), DAY_S, acquire, fit, report, update)
