"""The transmon station's calibration routines, each after those that it needs."""

from tomolab.lab._platforms.transmon.routines import (
    anharmonicity,
    benchmarking,
    crosstalk,
    cz,
    cz_phases,
    delay,
    drag,
    flux,
    jpa,
    rabi,
    ramsey,
    readout,
    readout_matrix,
    resonator,
    ripple,
    spectroscopy,
    stark,
    t1,
    thermal,
    zz,
)

ROUTINES = (
    *(
        module.ROUTINE
        for module in (jpa, resonator, spectroscopy, flux, ramsey, rabi, drag, t1, anharmonicity)
    ),
    *(module.ROUTINE for module in (readout, thermal, readout_matrix, zz, stark)),
    *(module.ROUTINE for module in (delay, crosstalk, ripple, cz, cz_phases)),
    *benchmarking.ROUTINES,
)
