"""The readout's tone and integration weights for the most contrast, and a discriminator of three levels."""

from typing import Any

import numpy as np

from tomolab.analysis import Discriminator
from tomolab.analysis._core import Array
from tomolab.analysis._report import SERIES, Figure, axis, numbers, points
from tomolab.lab._calibration import HOUR_S, Changes, Data, Finding, Refused, Routine, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.anharmonicity import AREA, PULSE_NS
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, fit_peak, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_OFFSETS_HZ = np.linspace(-2.5e6, 2.5e6, 21)
_KNOTS, _CLOUD, _SHOWN = 9, 2500, 400
_LEAST_FIDELITY = 0.7


def _tone(data: Data) -> FittedCurve:
    return fit_peak(
        "peak of the contrast", data["tone"].axes[:, 0], np.abs(data["tone"].readings).astype(float)
    )


def _weights(data: Data) -> Array:
    """A matched filter: each time counts by how far apart 0 and 1 are then."""
    apart = data["weights"].readings.astype(complex)
    along = np.maximum((apart * np.exp(-1j * np.angle(apart.sum()))).real, 0)
    return np.asarray((along / along.max()).round(2))


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    tuning, tone = sweeper.setup.calibration.qubits[qubit], f"qubits.{qubit}.readout"
    levels = [sweeper.script, sweeper.script.flip(qubit)]
    levels.append(levels[1].tone(qubit, PULSE_NS, tuning.anharmonicity_hz, AREA))

    def using(frequency_hz: float, weights: Any) -> Sweeper:
        return sweeper.changed({f"{tone}.frequency_hz": frequency_hz, f"{tone}.weights": weights})

    def apart(frequency_hz: float, weights: Any, shots: int) -> Any:
        return np.diff(using(frequency_hz, weights).iq(levels[:2], shots, qubit).mean(1))[0]

    frequencies_hz = tuning.readout.frequency_hz + _OFFSETS_HZ
    data = {"tone": sweep(frequencies_hz, [apart(hz, [1.0], 250) for hz in frequencies_hz])}
    best_hz = _tone(data)["centre"]
    times_s = np.linspace(
        0, sweeper.setup.acquisition.digitizer_points / sweeper.setup.acquisition.digitizer_rate_hz, _KNOTS
    )
    data["weights"] = sweep(times_s, [apart(best_hz, knot, 500) for knot in np.eye(_KNOTS)])
    return data | {"clouds": sweep(range(3), using(best_hz, _weights(data)).iq(levels, _CLOUD, qubit))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    clouds, tone = list(data["clouds"].readings), _tone(data)
    discriminator = Discriminator.fit(clouds)
    assigned = discriminator.assignment(clouds)
    right = {"fidelity_0": assigned[0, 0], "fidelity_1": 1 - assigned[1, 0], "fidelity_2": assigned[2, 2]}
    if (mean := (right["fidelity_0"] + right["fidelity_1"]) / 2) < _LEAST_FIDELITY:
        raise Refused(f"0 and 1 are told apart only {mean:.0%} of the time")
    values: dict[str, ValueWithError] = {
        name: (share, np.sqrt(share * (1 - share) / _CLOUD)) for name, share in right.items()
    }
    times_s, weights = data["weights"].axes[:, 0], _weights(data)
    shape = FittedCurve(times_s, weights, {}, lambda at: np.interp(at, times_s, weights))
    details = {"tone": tone, "weights": shape, "discriminator": discriminator, "clouds": clouds}
    return Finding({"tone_hz": tone.values["centre"], **values}, details)


def report(finding: Finding) -> list[Figure]:
    clouds = [
        points(
            f"prepared {level}",
            numbers(1e3 * cloud[:_SHOWN].real, 2),
            1e3 * cloud[:_SHOWN].imag,
            colour,
            size=3,
        )
        for level, (cloud, colour) in enumerate(zip(finding.details["clouds"], SERIES, strict=False))
    ]
    layout = {"xaxis": axis("I (mV)"), "yaxis": axis("Q (mV)", scaleanchor="x")}
    return [
        Figure("", "", "Thermal population and decay put some points in the wrong cloud.", clouds, layout),
        plot(finding.details["tone"], "tone (MHz)", "distance of 0 and 1 (mV)", 1e6, 1e-3),
        plot(finding.details["weights"], "time in the frame (\u00b5s)", "weight", 1e-6),
    ]


def update(finding: Finding, target: Target) -> Changes:
    discriminator = finding.details["discriminator"]
    own = {"frequency_hz": finding["tone_hz"], "weights": finding.details["weights"].y}
    own |= {"centres_v": discriminator.centres, "covariance_v2": discriminator.covariance}
    return {f"qubits.{target[0]}.readout.{name}": value for name, value in own.items()}


def check(sweeper: Sweeper, target: Target) -> str | None:
    (qubit,) = target
    stored = sweeper.setup.calibration.qubits[qubit].readout.discriminator().centres[:2] @ [1, 1j]
    found = sweeper.iq([sweeper.script, sweeper.script.flip(qubit)], 1000, qubit).mean(1)
    moved = np.abs(found - stored).max() / abs(stored[1] - stored[0])
    return f"a cloud has moved by {moved:.0%} of their distance" if moved > 0.08 else None


ROUTINE = Routine(
    "readout",
    "Readout",
    targets.each_qubit,
    ("resonator", "rabi", "anharmonicity"),
    12 * HOUR_S,
    acquire,
    fit,
    report,
    update,
    check,
)
