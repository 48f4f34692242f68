"""The lines of weakly coupled spins: found in the thermal reference, then fitted to every other trace."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import hadamard
from scipy.optimize import least_squares

from tomolab.analysis._core import Array, InputError, Traces
from tomolab.analysis._readers import neighbour_bits
from tomolab.analysis._results import SpinLines

_RINGING_POINTS = 24
_SEARCH_HZ = 60.0
_GUESSED_RATE_HZ = 3.0
_LEAST_POINTS = 256
_WORST_CONDITION = 1e10
_PLOT_POINTS = 400


def _centred(signals: Array) -> Array:
    """Fitting centred shapes to a centred signal is the same as fitting the receiver's offset beside them."""
    return np.asarray(signals - signals.mean(-1, keepdims=True))


def _usable(trace: Traces) -> tuple[Array, Array]:
    """The times and the signal, from where the digital filter has settled."""
    first = int(trace.delay[0]) + _RINGING_POINTS
    if trace.signals.shape[1] < first + _LEAST_POINTS:
        raise InputError(f"A trace needs {_LEAST_POINTS} points after the filter's delay. Raise TD.")
    times_s = (np.arange(first, trace.signals.shape[1]) - trace.delay[0]) * trace.dwell_s[0]
    return times_s, _centred(trace.signals[0, first:].astype(complex))


def _noise_power(residual: Array) -> float:
    """Of one point. Most of a spectrum is empty, so its median doesn't see a misfit."""
    return float(np.median(abs(np.fft.fft(residual)) ** 2) / np.log(2) / len(residual))


@dataclass(frozen=True, eq=False)
class Reading:
    values: Array
    """(spins, lines), complex: each multiplet's Walsh transform, where the thermal state's first term is 1."""
    errors: Array
    """Of the real and of the imaginary part."""
    unexplained: float
    """The residual's power beyond the noise, over that of the thermal reference."""
    times_s: Array
    signal: Array
    residual: Array


@dataclass(frozen=True, eq=False)
class Lines:
    offsets_hz: Array
    couplings_hz: Array
    rates: Array
    """1 / T2* of each spin."""
    lead_s: float
    """How long the couplings act between the readout pulse's centre and the start of the trace."""
    gains: Array
    """Of each spin, complex."""
    times_s: Array

    @classmethod
    def of_reference(cls, trace: Traces) -> "Lines":
        """From the thermal state after a quarter turn of every spin."""
        if not trace.readouts.all():
            raise InputError("The thermal reference must turn every spin, as YYYY does.")
        if abs(trace.offsets_hz).max() > 0.5 / trace.dwell_s[0]:
            raise InputError("A multiplet lies outside the spectral width. Check the shifts, O1 and SW_h.")
        times_s, signal = _usable(trace)
        spins = trace.qubits
        pairs = np.nonzero(np.triu(trace.couplings_hz, 1))

        def unpack(flat: Array) -> tuple[Array, Array, Array, float]:
            """The parameters are the offsets, the decay rates, the couplings, and the lead in milliseconds."""
            couplings_hz = np.zeros((spins, spins))
            couplings_hz[pairs] = flat[2 * spins : -1]
            return flat[:spins], couplings_hz + couplings_hz.T, abs(flat[spins : 2 * spins]), flat[-1] * 1e-3

        def multiplets(flat: Array, times_s: Array) -> Array:
            offsets_hz, couplings_hz, rates, lead_s = unpack(flat)
            shapes = np.exp(np.outer(2j * np.pi * offsets_hz - rates, times_s))
            for pair in zip(*pairs, strict=True):
                shapes[list(pair)] *= np.cos(np.pi * couplings_hz[pair] * (times_s + lead_s))
            return np.asarray(shapes)

        def gains_of(shapes: Array) -> Array:
            measured = signal[: shapes.shape[1]]
            return np.asarray(np.linalg.lstsq(shapes.conj() @ shapes.T, shapes.conj() @ measured)[0])

        def residual(flat: Array, points: int) -> Array:
            shapes = _centred(multiplets(flat, times_s[:points]))
            misfit = (_centred(signal[:points]) - gains_of(shapes) @ shapes) / (abs(signal).max() or 1)
            return np.asarray(misfit).view(float)

        flat = np.concatenate(
            [trace.offsets_hz, np.full(spins, _GUESSED_RATE_HZ), trace.couplings_hz[pairs], [0.0]]
        )
        # A matched filter finds each multiplet. Longer and longer windows then sharpen all parameters.
        hz = np.fft.fftfreq(4 * len(signal), trace.dwell_s[0])
        match = abs(np.fft.fft(signal * multiplets(flat, times_s).conj(), len(hz)))
        flat[:spins] += hz[np.argmax(match * (abs(hz) < _SEARCH_HZ), axis=1)]
        for points in (len(signal) // 4, len(signal)):
            flat = least_squares(
                residual, flat, method="lm", args=(points,), x_scale=1.0, max_nfev=30 * len(flat)
            ).x
        turned = np.where(trace.readouts[0] == 1, -1j, 1)  # a turn about x takes Z to -Y
        return cls(*unpack(flat), gains_of(_centred(multiplets(flat, times_s))) / turned, times_s)

    @cached_property
    def _design(self) -> tuple[Array, Array]:
        """The signal of each Walsh term, (terms, points), and the inverse of their Gram matrix."""
        spins = len(self.gains)
        splittings_hz = np.einsum("klj,kj->kl", 0.5 - neighbour_bits(spins), self.couplings_hz)
        lines = np.exp(2j * np.pi * splittings_hz[..., None] * (self.times_s + self.lead_s))
        centres = np.exp(np.outer(2j * np.pi * self.offsets_hz - self.rates, self.times_s))
        terms = (
            hadamard(2 ** (spins - 1)) @ lines * (self.gains[:, None] * centres)[:, None] / 2 ** (spins - 1)
        )
        terms = _centred(terms.reshape(-1, len(self.times_s)))
        gram = terms.conj() @ terms.T
        if not np.linalg.cond(gram) < _WORST_CONDITION:
            raise InputError(
                "Some lines of the thermal reference are missing or can't be told apart. Every pair of spins needs a "
                "coupling that the trace resolves."
            )
        return terms, np.linalg.inv(gram)

    def kept_until_the_centre(self, strings: Array) -> Array:
        """The share of each Pauli string that outlasts the readout pulse's first half, in which every X and Y decays."""
        return np.asarray(np.exp(-max(self.lead_s, 0) * (np.isin(strings, (1, 2)) @ self.rates)))

    def summary(self) -> SpinLines:
        t2_star_s = 1 / np.maximum(self.rates, 1e-6)
        return SpinLines(
            offsets_hz=self.offsets_hz.tolist(),
            couplings_hz=self.couplings_hz.tolist(),
            t2_star_s=t2_star_s.tolist(),
        )

    def read(self, trace: Traces) -> Reading:
        times_s, signal = _usable(trace)
        if times_s.shape != self.times_s.shape or not np.allclose(times_s, self.times_s, rtol=1e-7):
            raise InputError("Every trace needs the thermal reference's number of points and spectral width.")
        terms, inverse = self._design
        values = inverse @ (terms @ signal.conj()).conj()
        residual = signal - values @ terms
        noise, shape = _noise_power(residual), (len(self.gains), -1)
        thermal = np.linalg.norm(terms[:: len(terms) // len(self.gains)]) ** 2
        # Three standard errors of the noise's own power are left to chance.
        excess = np.vdot(residual, residual).real - noise * (len(signal) + 3 * np.sqrt(len(signal)))
        errors = np.sqrt(noise * inverse.diagonal().real / 2)
        unexplained = max(0.0, excess / thermal)
        return Reading(values.reshape(shape), errors.reshape(shape), unexplained, times_s, signal, residual)

    def curves(self, reading: Reading) -> dict[str, Array]:
        """The decay's envelope, and each multiplet's absorption spectrum with its residual."""
        times_s, dwell_s = reading.times_s, reading.times_s[1] - reading.times_s[0]
        bins = np.arange(0, len(times_s), -(-len(times_s) // _PLOT_POINTS))
        real = reading.signal.real / abs(self.gains).sum()
        hz = np.fft.fftfreq(2 * len(times_s), dwell_s)
        both = np.fft.fft([reading.signal, reading.residual], len(hz)) * np.exp(-2j * np.pi * hz * times_s[0])
        reach = int((abs(self.couplings_hz).sum(1).max() / 2 + 8) / hz[1])
        windows = (
            np.rint(self.offsets_hz / hz[1]).astype(int)[:, None] + np.arange(-reach, reach + 1)
        ) % len(hz)
        # In this unit a line of the thermal reference is about 1 high.
        unit = self.gains / 2 ** (len(self.gains) - 1) * np.exp(-np.outer(self.rates, times_s)).sum(1)
        phases = np.exp(-2j * np.pi * (hz[windows] - self.offsets_hz[:, None]) * self.lead_s)
        spectrum, residual = (both[:, windows] * phases / unit[:, None]).real.astype(np.float32)
        return {
            "fid": np.array(
                [times_s[bins], np.minimum.reduceat(real, bins), np.maximum.reduceat(real, bins)]
            ),
            "hz": hz[windows],
            "spectrum": spectrum,
            "residual": residual,
        }
