"""Ramsey fringes, for the frequency and T2*. Doubling delays find both roughly, and set the fringe's span."""

import numpy as np

from tomolab.analysis._core import Array, Sweep
from tomolab.analysis._report import Figure
from tomolab.lab._calibration import HOUR_S, Changes, Data, Finding, Refused, Routine, Target
from tomolab.lab._platforms.transmon.gates import on_grid
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import fit_shape, phase_errors, plot, sweep, unwound
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_FIRST_NS, _FADED = 40, 0.45
_POINTS, _CYCLES, _SPAN_T2 = 48, 4, 1.6
_OFF_RAD = 0.3


def longest_ns(setup: Setup) -> float:
    """The longest wait that leaves the qubits time to relax before the next shot."""
    return (0.47 * setup.acquisition.shot_period_s - setup.calibration.readout.duration_s) * 1e9


def _ladder(sweeper: Sweeper, qubit: str) -> Sweep:
    delays_ns, start = [0, _FIRST_NS], sweeper.script.superpose(qubit)
    phasors = list(sweeper.phasors([start.wait(ns) for ns in delays_ns], 100, qubit))
    while abs(phasors[-1]) > _FADED and 2 * _SPAN_T2 * delays_ns[-1] < longest_ns(sweeper.setup):
        delays_ns.append(2 * delays_ns[-1])
        phasors += list(sweeper.phasors([start.wait(delays_ns[-1])], 100, qubit))
    return sweep(np.array(delays_ns) * 1e-9, phasors)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    ladder = _ladder(sweeper, qubit)
    times_s, sizes = ladder.axes[:, 0], np.abs(ladder.readings)
    if len(times_s) < 3:
        raise Refused("the fringes fade within 40 ns")
    phases = unwound(times_s[:-1], ladder.readings[:-1])
    detuning_hz = (phases[-1] - phases[0]) / (2 * np.pi * times_s[-2])
    lasts_s = times_s[-1] / np.sqrt(-np.log(np.clip(sizes[-1], 0.1, 0.8)))
    span_ns = min(_SPAN_T2 * lasts_s * 1e9, longest_ns(sweeper.setup))
    delays_s = np.array([on_grid(ns * 1e-9) for ns in np.linspace(0, span_ns, _POINTS)]) * 1e-9
    # The last pulse's axis turns against the qubit, so that a few cycles are left whatever its detuning.
    turning_hz = _CYCLES / delays_s[-1] - detuning_hz
    start = sweeper.script.superpose(qubit)
    scripts = [
        start.wait(s * 1e9).quarter(qubit, axis_rad=np.pi / 2 + 2 * np.pi * turning_hz * s) for s in delays_s
    ]
    return {
        "ladder": ladder,
        "fringe": sweep(
            [(s, turning_hz) for s in delays_s], sweeper.singly().excitation(scripts, 450, qubit)
        ),
    }


def _fringe(t: Array, frequency: float, phase: float, lasts: float, white: float, sag: float) -> Array:
    """`lasts` is the 1/e time, whatever share of the decay is exponential and not Gaussian.

    Before Rabi the pulses are no quarter turns, so the midline sags as the qubit relaxes.
    """
    return np.asarray(
        np.exp(-white * t / lasts - (1 - white) * (t / lasts) ** 2)
        * np.cos(2 * np.pi * frequency * t + phase)
        - sag * np.expm1(-t / (2 * lasts))
    )


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    (times_s, turning_hz), span_s = data["fringe"].axes.T, data["fringe"].axes[-1, 0]
    fringe = fit_shape(
        "fringe",
        _fringe,
        times_s,
        data["fringe"].readings,
        frequency=np.linspace(1, 2 * _CYCLES, 29) / span_s,
        phase=np.linspace(-np.pi, np.pi, 9),
        lasts=span_s * np.array([0.05, 0.3, 0.7, 5]),
        white=np.array([-1, 0.5, 2]),
        sag=np.array([-3, 0, 3]),
    )
    frequency_hz = setup.calibration.qubits[target[0]].frequency_hz + fringe["frequency"] - turning_hz[0]
    values = {
        "frequency_hz": (frequency_hz, fringe.values["frequency"][1]),
        "t2_star_s": fringe.values["lasts"],
    }
    return Finding(values, {"fringe": fringe})


def report(finding: Finding) -> list[Figure]:
    return [plot(finding.details["fringe"], "delay (\u00b5s)", "excitation", 1e-6)]


def update(finding: Finding, target: Target) -> Changes:
    return {f"qubits.{target[0]}.{name}": finding[name] for name in finding.values}


def check(sweeper: Sweeper, target: Target) -> str | None:
    (qubit,) = target
    start = sweeper.script.superpose(qubit)
    phasors = sweeper.phasors([start.wait(ns) for ns in (120, 800)], 300, qubit)
    phase_errors(phasors, 300)
    off_rad = np.abs(np.angle(phasors)).max()
    return f"its phase is {off_rad:.2f} rad off within 800 ns" if off_rad > _OFF_RAD else None


ROUTINE = Routine(
    "ramsey",
    "Ramsey",
    targets.each_qubit,
    ("spectroscopy", "flux"),
    12 * HOUR_S,
    acquire,
    fit,
    report,
    update,
    check,
)
