"""The fast adiabatic CZ. A chevron gives the crossing; Nelder-Mead shapes the pulse on a model of it, then on the device."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from tomolab.analysis._core import Array, Sweep
from tomolab.analysis._report import SERIES, Figure, axis, numbers, points
from tomolab.lab._calibration import DAY_S, Changes, Data, Finding, Refused, Routine, Target, ValueWithError
from tomolab.lab._platforms.transmon.calibration import CzCalibration, pair_name
from tomolab.lab._platforms.transmon.gates import cz_trajectory_hz
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import (
    FittedCurve,
    fit_phase_slope,
    fit_shape,
    heat_map,
    phase_errors,
    plot,
    sweep,
)
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_OFFSETS_HZ, _LENGTHS_NS = np.linspace(-70e6, 70e6, 15), (8, 12, 16, 20, 28)
_EVALUATIONS, _FIRST_STEP = 24, 0.05
_TRIMS_RAD, _TRIM_GATES, _TRIM_SHOTS = np.linspace(-0.05, 0.05, 5), 5, 300
_MOST_LEAKAGE = 0.1


def _high_and_low(setup: Setup, pair: Target) -> tuple[str, str]:
    """The higher qubit takes both excitations at the crossing."""
    high, low = sorted(pair, key=lambda name: -setup.calibration.qubits[name].frequency_hz)
    return high, low


def _shaped(gate: CzCalibration, shape: Array) -> CzCalibration:
    changes = {"peak_angle_rad": float(np.clip(shape[0], 0.1, 2.6)), "second_harmonic": float(shape[1])}
    return gate.model_copy(update=changes)


def _chevron(sweeper: Sweeper, pair: Target) -> Sweep:
    gate, tunings = sweeper.setup.calibration.cz[pair_name(pair)], sweeper.setup.calibration.qubits
    high, low = _high_and_low(sweeper.setup, pair)
    apart_hz = tunings[high].frequency_hz + tunings[high].anharmonicity_hz - tunings[low].frequency_hz
    grid = [
        (hz + apart_hz * (-1 if gate.moving == high else 1), ns * 1e-9)
        for ns in _LENGTHS_NS
        for hz in _OFFSETS_HZ
    ]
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
    """Of the two levels 11 and 02 alone."""
    gaps_hz = np.sign(gate.crossing_hz) * (gate.crossing_hz - np.append(0, cz_trajectory_hz(gate, rate_hz)))
    hamiltonians = np.array([[[0, gate.splitting_hz / 2], [gate.splitting_hz / 2, gap]] for gap in gaps_hz])
    energies_hz, bases = np.linalg.eigh(hamiltonians)
    state = idle = bases[0, :, 0]
    for basis, turns in zip(bases[1:], energies_hz[1:] / rate_hz, strict=True):
        state = basis @ (np.exp(-2j * np.pi * turns) * (state @ basis))
    return float(1 - abs(state @ idle) ** 2 + np.cos(np.angle(state @ idle) / 2) ** 2)


def _conditional(sweeper: Sweeper, pair: Target, gates: list[CzCalibration], count: int, shots: int) -> Array:
    """(gates, 2): the low qubit's phasor after an odd number of gates, with the high one in 0 and, negated, in 1."""
    high, low = _high_and_low(sweeper.setup, pair)
    start = sweeper.script.superpose(low)
    idle_rad = (
        2 * np.pi * sweeper.setup.calibration.zz_hz.get(pair_name(pair), 0.0) * start.now_ns * 1e-9 * 1.2
    )
    scripts = [
        sweeper.script.flip(high, bit).superpose(low).cz(gate, count) for gate in gates for bit in (0, 1)
    ]
    # The ZZ during the two pulses is no part of the gate. A Hann pulse counts for 0.6 of its length.
    return np.asarray(sweeper.phasors(scripts, shots, low).reshape(-1, 2) * [1, -np.exp(-1j * idle_rad)])


def _leakage(sweeper: Sweeper, pair: Target, gate: CzCalibration, shots: int) -> float:
    """How often 11 is read as 02 after one gate."""
    high, low = _high_and_low(sweeper.setup, pair)
    readings = sweeper.read([sweeper.script.flip(low).flip(high).cz(gate)], shots)
    fair = replace(sweeper.setup.calibration.qubits[high].readout.discriminator(), priors=None)
    doubled = fair.classify(readings.iq[0, :, sweeper.column(high)]) == 2
    return float(np.mean(doubled & (readings.levels[0, :, sweeper.column(low)] == 0)))


def _errors(sweeper: Sweeper, pair: Target, gate: CzCalibration) -> tuple[float, float]:
    ((without, with_),) = _conditional(sweeper, pair, [gate], 3, 100)
    return _leakage(sweeper, pair, gate, 1000), float(np.angle(with_ / without)) / 3


def acquire(sweeper: Sweeper, target: Target) -> Data:
    data, rate_hz = {"chevron": _chevron(sweeper, target)}, sweeper.setup.acquisition.control_rate_hz
    chevron = _fit_chevron(data["chevron"])
    found = {"crossing_hz": chevron["crossing"], "splitting_hz": chevron["splitting"]}
    gate = sweeper.setup.calibration.cz[pair_name(target)].model_copy(update=found)

    def modelled(shape: Array) -> float:
        return _modelled_error(_shaped(gate, shape), rate_hz)

    start = minimize(modelled, np.array([1.5, 0.1]), method="Nelder-Mead").x
    shapes, errors = [], []

    def cost(shape: Array) -> float:
        shapes.append(shape.copy())
        errors.append(_errors(sweeper, target, _shaped(gate, shape)))
        return errors[-1][0] + errors[-1][1] ** 2 / 4

    simplex = start + _FIRST_STEP * np.array([[0, 0], [1, 0], [0, 1]])
    searched = minimize(
        cost, start, method="Nelder-Mead", options={"initial_simplex": simplex, "maxfev": _EVALUATIONS}
    )
    data["search"] = sweep(shapes, errors)
    # The lowest of noisy costs is partly luck, so the simplex's middle is taken, and its phase trimmed.
    best = searched.final_simplex[0].mean(0)
    trims = [best + np.array([trim, 0]) for trim in _TRIMS_RAD]
    data["trim"] = sweep(
        trims,
        _conditional(sweeper, target, [_shaped(gate, each) for each in trims], _TRIM_GATES, _TRIM_SHOTS),
    )
    final = np.array([_trimmed(data)[1], best[1]])
    return data | {"leakage": sweep([final], [_leakage(sweeper, target, _shaped(gate, final), 4000)])}


def _trimmed(data: Data) -> tuple[FittedCurve, float]:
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
    chevron, (trim, angle_rad), leakage = (
        _fit_chevron(data["chevron"]),
        _trimmed(data),
        float(data["leakage"].readings[0]),
    )
    if leakage > _MOST_LEAKAGE:
        raise Refused(f"the best pulse still leaks {leakage:.0%} of 11")
    values: dict[str, ValueWithError] = {
        "crossing_hz": chevron.values["crossing"],
        "splitting_hz": chevron.values["splitting"],
        "peak_angle_rad": (angle_rad, None),
        "second_harmonic": (data["leakage"].axes[0, 1], None),
        "11_read_as_02": (leakage, np.sqrt(leakage / 4000)),
    }
    return Finding(values, {"chevron": data["chevron"], "search": data["search"].readings, "trim": trim})


def report(finding: Finding) -> list[Figure]:
    chevron, (leakage, phase) = finding.details["chevron"], finding.details["search"].T
    tries = list(range(1, len(phase) + 1))
    search = [
        points("11 read as 02", tries, leakage, SERIES[0]),
        points("phase error\u00b2 / 4", tries, phase**2 / 4, SERIES[1]),
    ]
    return [
        heat_map(
            numbers(np.unique(chevron.axes[:, 0]) / 1e6, 1),
            _LENGTHS_NS,
            chevron.readings.reshape(len(_LENGTHS_NS), -1),
            "detuning (MHz)",
            "length (ns)",
            "What a square pulse moves from 11 to 02.",
        ),
        Figure(
            "",
            "",
            "Nelder-Mead lowers the sum.",
            search,
            {"xaxis": axis("evaluation"), "yaxis": axis("cost")},
        ),
        plot(finding.details["trim"], "peak angle (rad)", f"phase error of {_TRIM_GATES} gates (rad)"),
    ]


def update(finding: Finding, target: Target) -> Changes:
    names = "crossing_hz", "splitting_hz", "peak_angle_rad", "second_harmonic"
    return {f"cz.{pair_name(target)}.{name}": finding[name] for name in names}


def check(sweeper: Sweeper, target: Target) -> str | None:
    gate = sweeper.setup.calibration.cz[pair_name(target)]
    phasors = np.concatenate([_conditional(sweeper, target, [gate], count, 400) for count in (1, 3)])
    phase_errors(phasors, 400)
    if (off_rad := np.abs(np.angle(phasors[:, 1] / phasors[:, 0])).max()) > 0.3:
        return f"its conditional phase is {off_rad:.2f} rad off within three gates"
    return (
        f"it leaks {leakage:.0%} of 11" if (leakage := _leakage(sweeper, target, gate, 2000)) > 0.04 else None
    )


ROUTINE = Routine(
    "cz", "CZ", targets.each_gate, ("readout", "zz", "ripple"), DAY_S, acquire, fit, report, update, check
)
