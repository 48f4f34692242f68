"""Ramsey fringes, for the frequency and T2*. Doubling delays find both roughly, and set the fringe's span."""

import numpy as np

from tomolab.analysis._core import Array, Sweep
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.gates import on_grid
from tomolab.lab._platforms.transmon.routines.fits import (
    fit_shape,
    plot,
    require_contrast,
    sweep,
    unwrapped_phases,
)
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_FIRST_DELAY_NS = 40
_FADED_CONTRAST = 0.45
_POINTS = 48
_CYCLES = 4
_SPAN_T2 = 1.6
"""The fringe is followed for so many times T2*."""
_TOLERANCE_RAD = 0.3


def longest_ns(setup: Setup) -> float:
    """The longest wait that leaves the qubits time to relax before the next shot."""
    wait_s = 0.47 * setup.acquisition.shot_period_s - setup.calibration.readout.duration_s
    return wait_s * 1e9 - setup.controller.start_ns(setup.calibration, herald=False)


def _doubling_delays(sweeper: Sweeper, qubit: str) -> Sweep:
    delays_ns = [0, _FIRST_DELAY_NS]
    start = sweeper.script.superpose(qubit)
    phasors = list(sweeper.phasors([start.wait(ns) for ns in delays_ns], 100, qubit))
    while abs(phasors[-1]) > _FADED_CONTRAST and 2 * _SPAN_T2 * delays_ns[-1] < longest_ns(sweeper.setup):
        delays_ns.append(2 * delays_ns[-1])
        phasors += list(sweeper.phasors([start.wait(delays_ns[-1])], 100, qubit))
    return sweep(np.array(delays_ns) * 1e-9, phasors)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    ladder = _doubling_delays(sweeper, qubit)
    times_s = ladder.axes[:, 0]
    if len(times_s) < 3:
        raise Refused("the fringes fade within 40 ns")
    phases = unwrapped_phases(times_s[:-1], ladder.readings[:-1])
    detuning_hz = (phases[-1] - phases[0]) / (2 * np.pi * times_s[-2])
    t2_s = times_s[-1] / np.sqrt(-np.log(np.clip(np.abs(ladder.readings)[-1], 0.1, 0.8)))
    span_ns = min(_SPAN_T2 * t2_s * 1e9, longest_ns(sweeper.setup))
    delays_s = np.array([on_grid(ns * 1e-9) for ns in np.linspace(0, span_ns, _POINTS)]) * 1e-9
    # The last pulse's axis turns against the qubit, so that a few cycles are left whatever its detuning.
    axis_hz = _CYCLES / delays_s[-1] - detuning_hz
    start = sweeper.script.superpose(qubit)
    scripts = [
        start.wait(s * 1e9).half_pi(qubit, axis_rad=np.pi / 2 + 2 * np.pi * axis_hz * s) for s in delays_s
    ]
    excitation = sweeper.one_script_per_burst().excitation(scripts, 450, qubit)
    return {"ladder": ladder, "fringe": sweep([(s, axis_hz) for s in delays_s], excitation)}


def _fringe(t: Array, frequency: float, phase: float, t2: float, exponential: float, sag: float) -> Array:
    """`t2` is the 1/e time, whatever share of the decay is `exponential` and not Gaussian.

    Until Rabi has been calibrated the pulses miss pi/2, so the midline sags as the qubit relaxes.
    """
    envelope = np.exp(-exponential * t / t2 - (1 - exponential) * (t / t2) ** 2)
    return np.asarray(envelope * np.cos(2 * np.pi * frequency * t + phase) - sag * np.expm1(-t / (2 * t2)))


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    times_s, axis_hz = data["fringe"].axes.T
    fringe = fit_shape(
        "fringe",
        _fringe,
        times_s,
        data["fringe"].readings,
        frequency=np.linspace(1, 2 * _CYCLES, 29) / times_s[-1],
        phase=np.linspace(-np.pi, np.pi, 9),
        t2=times_s[-1] * np.array([0.05, 0.3, 0.7, 5]),
        exponential=np.array([-1, 0.5, 2]),
        sag=np.array([-3, 0, 3]),
    )
    frequency_hz = setup.calibration.qubits[target[0]].frequency_hz + fringe["frequency"] - axis_hz[0]
    values = {
        "frequency_hz": ValueWithError(frequency_hz, fringe.values["frequency"].error),
        "t2_star_s": fringe.values["t2"],
    }
    changes = {f"qubits.{target[0]}.{name}": found.value for name, found in values.items()}
    return Finding(values, [plot(fringe, "delay (\u00b5s)", "excitation", 1e-6)], changes)


def check(sweeper: Sweeper, target: Target) -> str | None:
    (qubit,) = target
    start = sweeper.script.superpose(qubit)
    phasors = sweeper.phasors([start.wait(ns) for ns in (120, 800)], 300, qubit)
    require_contrast(phasors)
    off_rad = np.abs(np.angle(phasors)).max()
    return f"its phase is {off_rad:.2f} rad off within 800 ns" if off_rad > _TOLERANCE_RAD else None
