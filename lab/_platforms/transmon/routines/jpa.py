"""The JPA's bias for the most gain, then the pump power for the gain wanted. It is approached from below."""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, fit_peak, lorentzian, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import PUMP_OFF_DB, Sweeper

_BACK_OFF_DB = 4.0
_MAX_STEP_DB = 1.5
_MAX_STEPS = 16
_BIASES_V = np.linspace(-0.4, 0.4, 25)
_CONVERGED_DB = 0.3
_TOLERANCE_DB = 1.5


def targets(setup: Setup) -> list[Target]:
    return [tuple(setup.wiring.qubits)] if setup.wiring.readout.pump else []


def _operating_point(setup: Setup) -> tuple[float, float, float]:
    """The pump's power, the bias and the gain wanted."""
    readout = setup.calibration.readout
    assert readout.pump_dbm is not None and readout.jpa_bias_v is not None, "a station with a JPA has both"
    return readout.pump_dbm, readout.jpa_bias_v, readout.gain_db


def _levels(sweeper: Sweeper, pump_dbm: float, bias_v: float, shots: int) -> Array:
    """The tones' amplitude with all qubits in the ground state, and the noise of one shot."""
    pumped = sweeper.changed({"readout.pump_dbm": pump_dbm, "readout.jpa_bias_v": bias_v})
    (iq,) = pumped.read([sweeper.script], shots).iq
    signal = np.sqrt(np.mean(np.abs(iq.mean(0)) ** 2))
    noise = np.sqrt(iq.var(0).mean())
    if signal < 4 * noise / np.sqrt(shots):
        raise Refused("the readout tones don't stand out of the noise")
    return np.array([signal, noise], float)


def _strength(gain_db: float) -> float:
    """The pump's share of the power at which an ideal JPA with this gain would oscillate."""
    return float(np.tanh(gain_db * np.log(10) / 40))


def _best_bias(data: Data) -> FittedCurve:
    gains_db = 20 * np.log10(data["bias"].readings[:, 0] / data["off"].readings[0, 0])
    return fit_peak("peak of the gain", data["bias"].axes[:, 0], gains_db, lorentzian)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    pump_dbm, stored_v, wanted_db = _operating_point(sweeper.setup)
    off = _levels(sweeper, pump_dbm - PUMP_OFF_DB, stored_v, 4000)
    power_dbm = pump_dbm - _BACK_OFF_DB
    biases_v = stored_v + _BIASES_V
    data = {
        "off": sweep([pump_dbm - PUMP_OFF_DB], [off]),
        "bias": sweep(biases_v, [_levels(sweeper, power_dbm, volts, 600) for volts in biases_v]),
    }
    bias_v = _best_bias(data)["centre"]
    powers_dbm = []
    found = []
    for _ in range(_MAX_STEPS):
        powers_dbm.append(power_dbm)
        found.append(_levels(sweeper, power_dbm, bias_v, 600))
        gain_db = 20 * np.log10(found[-1][0] / off[0])
        if abs(gain_db - wanted_db) < _CONVERGED_DB:
            break
        lacking_db = 10 * np.log10(_strength(wanted_db) / _strength(max(gain_db, 0.1)))
        power_dbm += min(0.7 * lacking_db, _MAX_STEP_DB)
    return data | {"power": sweep(powers_dbm, found)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    bias = _best_bias(data)
    powers_dbm = data["power"].axes[:, 0]
    gains_db, noises_db = 20 * np.log10(data["power"].readings / data["off"].readings).T
    if abs(gains_db[-1] - setup.calibration.readout.gain_db) > _TOLERANCE_DB:
        raise Refused(f"the gain ended at {gains_db[-1]:.1f} dB, not {setup.calibration.readout.gain_db:g}")
    values = {
        "bias_v": bias.values["centre"],
        "pump_dbm": ValueWithError(powers_dbm[-1]),
        "gain_db": ValueWithError(gains_db[-1]),
        "snr_gain_db": ValueWithError(gains_db[-1] - noises_db[-1]),
    }
    order = np.argsort(powers_dbm)
    power = FittedCurve(
        powers_dbm, gains_db, {}, lambda at: np.interp(at, powers_dbm[order], gains_db[order])
    )
    figures = [
        plot(bias, "bias (V)", "gain (dB)", caption="With a weak pump."),
        plot(power, "pump power (dBm)", "gain (dB)", caption="At the best bias."),
    ]
    changes = {"readout.jpa_bias_v": bias["centre"], "readout.pump_dbm": powers_dbm[-1]}
    return Finding(values, figures, changes)


def check(sweeper: Sweeper, target: Target) -> str | None:
    pump_dbm, stored_v, wanted_db = _operating_point(sweeper.setup)
    off, on = (_levels(sweeper, pump_dbm - less_db, stored_v, 3000)[0] for less_db in (PUMP_OFF_DB, 0))
    gain_db = 20 * np.log10(on / off)
    return f"the gain is {gain_db:.1f} dB" if abs(gain_db - wanted_db) > _TOLERANCE_DB else None
