"""The transmon station's calibration routines, each after those that it needs."""

from collections.abc import Callable
from types import ModuleType

from tomolab.lab._calibration import DAY_S, HOUR_S, WEEK_S, Routine, Target
from tomolab.lab._platforms.transmon.routines import (
    anharmonicity,
    benchmarking,
    crosstalk,
    cz,
    cz_phases,
    delay,
    drag,
    drive_delay,
    flux,
    jpa,
    mixer_image,
    mixer_leakage,
    rabi,
    ramsey,
    readout,
    readout_matrix,
    readout_mixer,
    resonator,
    ripple,
    spectroscopy,
    stark,
    t1,
    thermal,
    timing,
    zz,
)
from tomolab.lab._platforms.transmon.setup import Setup


def _all_qubits(setup: Setup) -> list[Target]:
    return [tuple(setup.wiring.qubits)]


def _each_qubit(setup: Setup) -> list[Target]:
    return [(name,) for name in setup.wiring.qubits]


def _each_biased_qubit(setup: Setup) -> list[Target]:
    return [(name,) for name, lines in setup.wiring.qubits.items() if lines.flux or lines.bias]


def _each_flux_line(setup: Setup) -> list[Target]:
    return [(name,) for name in setup.wiring.flux_lines]


def _each_pair(setup: Setup) -> list[Target]:
    return list(setup.wiring.pairs)


def _each_cz(setup: Setup) -> list[Target]:
    return list(setup.pairs_with_cz())


def _routine(
    name: str,
    title: str,
    module: ModuleType,
    targets: Callable[[Setup], list[Target]],
    needs: tuple[str, ...],
    lifetime_s: float,
    **flags: bool,
) -> Routine:
    """From a module with the functions `acquire`, `fit` and, optionally, `check`."""
    check = getattr(module, "check", None)
    return Routine(name, title, targets, needs, lifetime_s, module.acquire, module.fit, check, **flags)


_PULSES = ("ramsey", "rabi", "drag", "readout")
ROUTINES = (
    _routine("timing", "Readout timing", timing, _all_qubits, (), WEEK_S, station_wide=True),
    _routine(
        "readout-mixer",
        "Readout mixer",
        readout_mixer,
        readout_mixer.targets,
        ("timing",),
        WEEK_S,
        station_wide=True,
    ),
    _routine("jpa", "JPA", jpa, jpa.targets, (), DAY_S, station_wide=True),
    _routine("resonator", "Resonator", resonator, _each_qubit, ("jpa",), WEEK_S),
    _routine("spectroscopy", "Spectroscopy", spectroscopy, _each_qubit, ("resonator",), WEEK_S),
    _routine("drive-delay", "Drive delay", drive_delay, drive_delay.targets, ("spectroscopy",), WEEK_S),
    _routine("flux", "Flux map", flux, _each_biased_qubit, ("spectroscopy",), WEEK_S),
    _routine(
        "mixer-leakage", "Mixer leakage", mixer_leakage, mixer_leakage.targets, ("spectroscopy",), WEEK_S
    ),
    _routine("mixer-image", "Mixer image", mixer_image, mixer_leakage.targets, ("spectroscopy",), WEEK_S),
    _routine("ramsey", "Ramsey", ramsey, _each_qubit, ("spectroscopy", "flux"), 12 * HOUR_S),
    _routine("rabi", "Rabi", rabi, _each_qubit, ("ramsey",), DAY_S),
    _routine("drag", "DRAG", drag, _each_qubit, ("rabi",), WEEK_S),
    _routine("t1", "T1", t1, _each_qubit, ("rabi",), DAY_S),
    _routine("anharmonicity", "Anharmonicity", anharmonicity, _each_qubit, ("rabi",), WEEK_S),
    _routine("readout", "Readout", readout, _each_qubit, ("resonator", "rabi", "anharmonicity"), 12 * HOUR_S),
    _routine(
        "thermal", "Thermal population", thermal, _all_qubits, ("readout", "t1"), DAY_S, station_wide=True
    ),
    _routine(
        "readout-matrix",
        "Readout matrix",
        readout_matrix,
        _all_qubits,
        ("readout",),
        DAY_S,
        station_wide=True,
        is_benchmark=True,
    ),
    _routine("zz", "ZZ", zz, _each_pair, ("rabi",), WEEK_S),
    _routine("stark", "Stark shifts", stark, stark.targets, ("drag", "zz"), WEEK_S),
    _routine("delay", "Z-XY delay", delay, _each_flux_line, ("flux", "rabi"), WEEK_S),
    _routine("crosstalk", "Flux crosstalk", crosstalk, crosstalk.targets, ("delay",), WEEK_S),
    _routine("ripple", "Flux ripple", ripple, _each_flux_line, ("delay", "crosstalk"), WEEK_S),
    _routine("cz", "CZ", cz, _each_cz, ("readout", "zz", "ripple"), DAY_S),
    _routine("cz-phases", "CZ phases", cz_phases, _each_cz, ("cz", "drag", "stark"), 12 * HOUR_S),
    _routine("rb", "Benchmarking", benchmarking, _each_qubit, _PULSES, DAY_S, is_benchmark=True),
    Routine(
        "rb-simultaneous",
        "Simultaneous benchmarking",
        _all_qubits,
        (*_PULSES, "stark"),
        DAY_S,
        benchmarking.acquire_simultaneous,
        benchmarking.fit,
        station_wide=True,
        is_benchmark=True,
    ),
    Routine(
        "rb-cz",
        "Interleaved benchmarking",
        _each_cz,
        (*_PULSES, "cz", "cz-phases"),
        DAY_S,
        benchmarking.acquire_interleaved,
        benchmarking.fit_interleaved,
        is_benchmark=True,
    ),
)
