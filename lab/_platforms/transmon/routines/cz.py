"""The fast adiabatic CZ. A chevron gives the crossing; Nelder-Mead shapes the pulse on a model of it, then on the device."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from tomolab.analysis._core import Array, Sweep
from tomolab.analysis._report import SERIES, Figure, axis, numbers, points
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.calibration import CzCalibration, pair_name
from tomolab.lab._platforms.transmon.gates import cz_trajectory_hz
from tomolab.lab._platforms.transmon.routines.fits import (
    FittedCurve,
    figure,
    fit_phase_slope,
    fit_shape,
    heat_map,
    plot,
    require_contrast,
    sweep,
)
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_OFFSETS_HZ = np.linspace(-70e6, 70e6, 15)
_LENGTHS_NS = (8, 12, 16, 20, 28)
_EVALUATIONS = 24
_TRIMS_RAD = np.linspace(-0.05, 0.05, 5)
_TRIM_GATES = 5
_TRIM_SHOTS = 300
_LEAKAGE_SHOTS = 4000
_MAX_LEAKAGE = 0.1
_ZZ_PULSE_LENGTHS = 1.2
"""The ZZ acts for so many pulse lengths while a superposition is made and read: 0.6 of each Hann pulse."""


def _high_and_low(setup: Setup, pair: Target) -> tuple[str, str]:
    """The higher qubit takes both excitations at the crossing."""
    high, low = sorted(pair, key=lambda name: -setup.calibration.qubits[name].frequency_hz)
    return high, low


def _shaped(gate: CzCalibration, shape: Array) -> CzCalibration:
    changes = {"peak_angle_rad": float(np.clip(shape[0], 0.1, 2.6)), "second_harmonic": float(shape[1])}
    return gate.model_copy(update=changes)


def _chevron(sweeper: Sweeper, pair: Target) -> Sweep:
    gate = sweeper.setup.calibration.cz[pair_name(pair)]
    tunings = sweeper.setup.calibration.qubits
    high, low = _high_and_low(sweeper.setup, pair)
    apart_hz = tunings[high].frequency_hz + tunings[high].anharmonicity_hz - tunings[low].frequency_hz
    crossing_hz = -apart_hz if gate.moving == high else apart_hz
    grid = [(crossing_hz + hz, ns * 1e-9) for ns in _LENGTHS_NS for hz in _OFFSETS_HZ]
    both = sweeper.script.flip(low).flip(high)
    scripts = [both.cz(gate.model_copy(update={"duration_s": s}), held_hz=hz) for hz, s in grid]
    return sweep(grid, 1 - sweeper.excitation(scripts, 120, low))


def _fit_chevron(data: Sweep) -> FittedCurve:
    def swapped(axes: Array, crossing: float, splitting: float) -> Array:
        rate_hz = np.hypot(axes[:, 0] - crossing, splitting)
        return np.asarray((splitting / rate_hz * np.sin(np.pi * rate_hz * axes[:, 1])) ** 2)

    grids = {"crossing": np.unique(data.axes[:, 0]), "splitting": np.linspace(10e6, 110e6, 21)}
    return fit_shape("chevron", swapped, data.axes, data.readings, 1, **grids)


def _modelled_error(gate: CzCalibration, rate_hz: float) -> float:
    """The leakage plus the phase error, in a model of the two levels 11 and 02 alone."""
    gaps_hz = np.sign(gate.crossing_hz) * (gate.crossing_hz - np.append(0, cz_trajectory_hz(gate, rate_hz)))
    hamiltonians = np.array([[[0, gate.splitting_hz / 2], [gate.splitting_hz / 2, gap]] for gap in gaps_hz])
    energies_hz, bases = np.linalg.eigh(hamiltonians)
    state = idle = bases[0, :, 0]
    for basis, cycles in zip(bases[1:], energies_hz[1:] / rate_hz, strict=True):
        state = basis @ (np.exp(-2j * np.pi * cycles) * (state @ basis))
    return float(1 - abs(state @ idle) ** 2 + np.cos(np.angle(state @ idle) / 2) ** 2)


def _conditional(sweeper: Sweeper, pair: Target, gates: list[CzCalibration], count: int, shots: int) -> Array:
    """(gates, 2): the low qubit's phasor after an odd number of gates, with the high one in 0 and, negated, in 1."""
    high, low = _high_and_low(sweeper.setup, pair)
    pulse_ns = sweeper.setup.timeline().pulse_ns(low)
    idle_rad = 2 * np.pi * sweeper.setup.calibration.zz_of(pair) * pulse_ns * 1e-9 * _ZZ_PULSE_LENGTHS
    scripts = [
        sweeper.script.flip(high, bit).superpose(low).cz(gate, count) for gate in gates for bit in (0, 1)
    ]
    # The ZZ during the two pulses is no part of the gate.
    return np.asarray(sweeper.phasors(scripts, shots, low).reshape(-1, 2) * [1, -np.exp(-1j * idle_rad)])


def _leakage(sweeper: Sweeper, pair: Target, gate: CzCalibration, shots: int) -> float:
    """How often 11 is read as 02 after one gate."""
    high, low = _high_and_low(sweeper.setup, pair)
    column = sweeper.setup.wiring.column
    readings = sweeper.read([sweeper.script.flip(low).flip(high).cz(gate)], shots)
    without_priors = replace(sweeper.setup.calibration.qubits[high].readout.discriminator(), priors=None)
    high_in_2 = without_priors.classify(readings.iq[0, :, column(high)]) == 2
    return float(np.mean(high_in_2 & (readings.levels[0, :, column(low)] == 0)))


def _errors(sweeper: Sweeper, pair: Target, gate: CzCalibration) -> tuple[float, float]:
    """One gate's leakage, and the error of its conditional phase in radians."""
    ((high_in_0, high_in_1),) = _conditional(sweeper, pair, [gate], count=3, shots=100)
    return _leakage(sweeper, pair, gate, shots=1000), float(np.angle(high_in_1 / high_in_0)) / 3


def acquire(sweeper: Sweeper, target: Target) -> Data:
    data = {"chevron": _chevron(sweeper, target)}
    chevron = _fit_chevron(data["chevron"])
    found = {"crossing_hz": chevron["crossing"], "splitting_hz": chevron["splitting"]}
    gate = sweeper.setup.calibration.cz[pair_name(target)].model_copy(update=found)

    def modelled(shape: Array) -> float:
        return _modelled_error(_shaped(gate, shape), sweeper.setup.wiring.flux_rate_hz)

    start = minimize(modelled, np.array([1.5, 0.1]), method="Nelder-Mead").x
    shapes = []
    errors = []

    def cost(shape: Array) -> float:
        shapes.append(shape.copy())
        leakage, phase_rad = _errors(sweeper, target, _shaped(gate, shape))
        errors.append((leakage, phase_rad))
        return leakage + phase_rad**2 / 4

    options = {"initial_simplex": start + 0.05 * np.array([[0, 0], [1, 0], [0, 1]]), "maxfev": _EVALUATIONS}
    searched = minimize(cost, start, method="Nelder-Mead", options=options)  # type: ignore[call-overload]
    data["search"] = sweep(shapes, errors)
    # The lowest of noisy costs is partly luck, so the simplex's middle is taken, and its phase trimmed.
    best = searched.final_simplex[0].mean(0)
    trims = [best + np.array([trim, 0]) for trim in _TRIMS_RAD]
    gates = [_shaped(gate, shape) for shape in trims]
    data["trim"] = sweep(trims, _conditional(sweeper, target, gates, _TRIM_GATES, _TRIM_SHOTS))
    final = np.array([_trimmed(data)[1], best[1]])
    data["leakage"] = sweep([final], [_leakage(sweeper, target, _shaped(gate, final), _LEAKAGE_SHOTS)])
    return data


def _trimmed(data: Data) -> tuple[FittedCurve, float]:
    """The line through the phase errors, and the peak angle at which it crosses zero."""
    found = fit_phase_slope(data["trim"], _TRIM_SHOTS)
    slope, error = found.values["slope"]
    if abs(slope) < 5 * (error or 0):
        raise Refused("the conditional phase doesn't follow the pulse")
    middle = float(found.x.mean())
    trim_rad = -float(np.angle(np.exp(1j * found.curve(np.array(middle))))) / slope
    if abs(trim_rad) > 2 * _TRIMS_RAD[-1]:
        raise Refused("the search ended far from a conditional phase of pi")
    return found, middle + trim_rad


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    chevron = _fit_chevron(data["chevron"])
    trim, angle_rad = _trimmed(data)
    leakage = float(data["leakage"].readings[0])
    if leakage > _MAX_LEAKAGE:
        raise Refused(f"the best pulse still leaks {leakage:.0%} of 11")
    shape = {
        "crossing_hz": chevron.values["crossing"],
        "splitting_hz": chevron.values["splitting"],
        "peak_angle_rad": ValueWithError(angle_rad),
        "second_harmonic": ValueWithError(data["leakage"].axes[0, 1]),
    }
    return Finding(
        shape | {"11_read_as_02": ValueWithError(leakage, np.sqrt(leakage / _LEAKAGE_SHOTS))},
        _figures(data, trim),
        {f"cz.{pair_name(target)}.{name}": found.value for name, found in shape.items()},
    )


def _figures(data: Data, trim: FittedCurve) -> list[Figure]:
    detunings_mhz = numbers(np.unique(data["chevron"].axes[:, 0]) / 1e6, 1)
    moved = data["chevron"].readings.reshape(len(_LENGTHS_NS), -1)
    caption = "What a square pulse moves from 11 to 02."
    leakage, phase = data["search"].readings.T
    evaluations = range(1, len(phase) + 1)
    search = [
        points("11 read as 02", evaluations, leakage, SERIES[0]),
        points("phase error\u00b2 / 4", evaluations, phase**2 / 4, SERIES[1]),
    ]
    return [
        heat_map(detunings_mhz, _LENGTHS_NS, moved, "detuning (MHz)", "length (ns)", caption),
        figure("Nelder-Mead lowers the sum.", search, axis("evaluation"), axis("cost")),
        plot(trim, "peak angle (rad)", f"phase error of {_TRIM_GATES} gates (rad)"),
    ]


def check(sweeper: Sweeper, target: Target) -> str | None:
    gate = sweeper.setup.calibration.cz[pair_name(target)]
    phasors = np.concatenate([_conditional(sweeper, target, [gate], count, 400) for count in (1, 3)])
    require_contrast(phasors)
    if (off_rad := np.abs(np.angle(phasors[:, 1] / phasors[:, 0])).max()) > 0.3:
        return f"its conditional phase is {off_rad:.2f} rad off within three gates"
    leakage = _leakage(sweeper, target, gate, shots=2000)
    return f"it leaks {leakage:.0%} of 11" if leakage > 0.04 else None
