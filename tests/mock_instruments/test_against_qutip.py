"""The twin's evolution beside QuTiP's master equation, in the lab frame with no approximation."""

import numpy as np
import pytest
import qutip

from tomolab.mock_instruments._transmon.chain import Chain
from tomolab.mock_instruments._transmon.ensemble import Ensemble
from tomolab.mock_instruments._transmon.evolution import Batch, Evolution
from tomolab.mock_instruments._transmon.parameters import Transmon
from tomolab.mock_instruments._transmon.slices import Controls, Signal

OPTIONS = {"atol": 1e-9, "rtol": 1e-8, "nsteps": 10**7}
TURN = 2 * np.pi


def transmon(sweet_spot_hz, **changes):
    values = {"anharmonicity_hz": -200e6, "t1_s": 1.0, "t2_star_s": 2.0, "thermal_population": 0.0}
    values |= {"rabi_hz_per_v": 1e9, "flux_per_v": 0.5}
    resonator = {"frequency_hz": 7e9, "linewidth_hz": 1e6, "shift_hz": -1e6}
    return Transmon(sweet_spot_hz=sweet_spot_hz, resonator=resonator, **values | changes)


def twin(transmons, couplings_hz, controls, members=4096):
    couplings = {(site, site + 1): hz for site, hz in enumerate(couplings_hz)}
    chain = Chain(transmons, couplings, (0.0,) * len(transmons), (None,) * len(transmons))
    ((_, final),) = Evolution(Ensemble(chain, members, np.random.default_rng(0))).run(
        Batch(chain, [controls])
    )
    vectors = final.normalised()
    return vectors @ vectors.conj().T / members


def hann(times_ns, length_ns, volts, frequency_ghz, start_ns=0.0):
    inside = (times_ns >= start_ns) & (times_ns < start_ns + length_ns)
    return (
        inside
        * volts
        * np.sin(np.pi * (times_ns - start_ns) / length_ns) ** 2
        * np.cos(TURN * frequency_ghz * times_ns + 0.4)
    )


def test_one_transmon_with_a_short_detuned_pulse_decay_heating_and_dephasing():
    qubit = transmon(4.6e9, t1_s=200e-9, t2_star_s=150e-9, slow_noise_share=0.0, thermal_population=0.05)
    volts = hann(np.arange(1500) / 25, 6, 0.15, 4.59)
    rho = twin([qubit], [], Controls([Signal(volts, 25e9)], None, 60e-9))

    a = qutip.destroy(3)
    n = a.dag() * a
    hamiltonian = [
        TURN * (4.6 * n - 0.1 * n * (n - 1)),
        [TURN * (a + a.dag()), lambda t: float(hann(t, 6, 0.15, 4.59))],
    ]
    noise = [np.sqrt(0.95 / 200) * a, np.sqrt(0.05 / 200) * a.dag(), np.sqrt(2 * (1 / 150 - 1 / 400)) * n]
    start = qutip.Qobj(np.diag([0.95, 0.05, 0]))
    expected = qutip.mesolve(
        hamiltonian, start, [0, 60], noise, options=OPTIONS | {"max_step": 0.05}
    ).final_state.full()
    assert expected[2, 2].real > 0.02, "the pulse should leak, so that the third level is tested"
    assert np.abs(rho - expected).max() < 0.01


def test_two_transmons_on_one_line_through_the_11_02_crossing():
    qubits = [transmon(4.55e9), transmon(5.16e9)]

    def drive(t):
        return hann(t, 24, 0.02, 4.55) + hann(t, 24, 0.025, 5.16)

    ticks_ns = np.arange(200) * 0.4
    flux_v = 0.3482 * np.clip(np.minimum(ticks_ns - 26, 42 - ticks_ns) / 3, 0, 1)
    line = Signal(drive(np.arange(2000) / 25), 25e9)
    rho = twin(
        qubits, [17.6e6], Controls([line, line], Signal(np.outer(flux_v, [0, 1]), 2.5e9), 80e-9), members=1
    )

    a, b = qutip.tensor(qutip.destroy(3), qutip.qeye(3)), qutip.tensor(qutip.qeye(3), qutip.destroy(3))
    m, n = a.dag() * a, b.dag() * b
    idle = TURN * (
        4.55 * m + 5.16 * n - 0.1 * (m * (m - 1) + n * (n - 1)) + 0.0176 * (a.dag() * b + b.dag() * a)
    )
    detuning = qutip.coefficient(5.36 * (np.sqrt(np.cos(np.pi * 0.5 * flux_v)) - 1), tlist=ticks_ns, order=0)
    # The twin writes states in the idle eigenbasis, and takes each drive to act on its own dressed transmon.
    vectors = np.linalg.eigh(idle.full().real)[1]
    dressed = vectors[:, np.argmax(np.abs(vectors), axis=1)]
    dressed *= np.sign(np.diag(dressed))
    charge = qutip.Qobj(dressed @ (a + a.dag() + b + b.dag()).full() @ dressed.T, dims=a.dims)
    hamiltonian = [idle, [TURN * n, detuning], [TURN * charge, lambda t: float(drive(t))]]
    options = OPTIONS | {"max_step": 0.01}
    final = (
        dressed.T
        @ qutip.sesolve(hamiltonian, qutip.basis([3, 3]), [0, 80], options=options).final_state.full()[:, 0]
    )
    assert abs(final[2]) ** 2 > 0.1, "part of 11 should have gone to 02"
    assert np.vdot(final, rho @ final).real > 0.9995


@pytest.mark.parametrize(("echo", "exponent"), [(False, 1.0), (True, 0.0)])
def test_slow_noise_gives_a_gaussian_decay_that_an_echo_undoes(echo, exponent):
    qubit = transmon(4.6e9, t2_star_s=2e-6, slow_noise_share=1.0)
    times_ns = np.arange(51_000) / 25
    volts = hann(times_ns, 40, 0.0125, 4.6) + echo * hann(times_ns, 40, 0.025, 4.6, start_ns=1000)
    rho = twin([qubit], [], Controls([Signal(volts, 25e9)], None, 2.02e-6))
    assert 2 * abs(rho[0, 1]) == pytest.approx(np.exp(-exponent), abs=0.01)


def test_shots_that_begin_alike_evolve_that_part_once():
    times_ns = np.arange(5000) / 25
    common = hann(times_ns, 160, 0.003, 4.6)
    shots = [
        Controls([Signal(common + hann(times_ns, 40, v, 4.6, 160), 25e9)], None, 200e-9)
        for v in (0.01, 0.02, 0.03)
    ]
    chain = Chain([transmon(4.6e9)], {}, (0.0,), (None,))
    evolution = Evolution(Ensemble(chain, 4, np.random.default_rng(0)))
    together = {
        index: members.populations(np.ones((4, 1)))[0]
        for index, members in evolution.run(Batch(chain, shots))
    }
    assert evolution.slices_evolved == 20 + 3 * 5
    assert together[2] == pytest.approx(np.diag(twin([transmon(4.6e9)], [], shots[2], 4)).real, abs=1e-5)
