"""The delay between Z and XY: a flux pulse slides over a pi pulse, and spoils it most when the two coincide."""

from dataclasses import replace

import numpy as np

from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.calibration import MAX_DELAY_NS
from tomolab.lab._platforms.transmon.gates import GRID_NS
from tomolab.lab._platforms.transmon.routines.fits import fit_shape, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_DETUNING_HZ = -100e6


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    bare = sweeper.changed({f"qubits.{qubit}.line.delay_s": 0.0})
    length_ns = sweeper.setup.timeline().pulse_ns(qubit)
    reach_ns = length_ns + MAX_DELAY_NS
    volts = float(sweeper.setup.calibration.qubits[qubit].pulse_for(_DETUNING_HZ))
    driven = bare.script.wait(reach_ns).tone(qubit, length_ns).wait(reach_ns + MAX_DELAY_NS)
    early_ns = np.arange(-reach_ns, reach_ns + 1, GRID_NS)
    scripts = [
        replace(driven, flux=bare.script.wait(reach_ns - ns).flux_pulse({qubit: volts}, length_ns).flux)
        for ns in early_ns.tolist()
    ]
    return {"lead": sweep(early_ns * 1e-9, bare.excitation(scripts, 300, qubit))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    times_s = data["lead"].axes[:, 0]
    dip = fit_shape(
        "dip",
        lambda t, centre, width, power: np.exp(-(np.abs((t - centre) / width) ** power)),
        times_s,
        data["lead"].readings,
        sign=-1,
        centre=np.linspace(-MAX_DELAY_NS, MAX_DELAY_NS, 17) * 1e-9,
        width=times_s[-1] * np.linspace(0.05, 1, 8),
        power=np.array([1, 3, 12]),
    )
    return Finding(
        {"delay_s": dip.values["centre"]},
        [plot(dip, "how early the flux pulse is sent (ns)", "excitation", 1e-9)],
        {f"qubits.{target[0]}.line.delay_s": dip["centre"]},
    )
