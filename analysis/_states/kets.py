"""State vectors as text, such as 0.707|00> - 0.707i|11>."""

import re

import numpy as np

from tomolab.analysis._core import MAX_FACTOR_QUBITS, Array, InputError, qubits_of

_MOST_TERMS = 8
_DIGITS = 3
_TERM = re.compile(r"([-+]?)(\([^()|]+\)|[\d.]*[ij]?)\*?\|([01hv]+)[>\u27e9]")
_ANY_KET = re.compile(r"\|\w+[>\u27e9]")


def ket_text(vector: Array, is_light: bool = False) -> str:
    """Its largest terms, in the order of their labels. Those of light are photon numbers."""
    rounded = np.round(vector, _DIGITS)
    shown = np.sort(np.argsort(-abs(rounded), kind="stable")[: min(_MOST_TERMS, np.count_nonzero(rounded))])
    width = qubits_of(len(vector))
    labels = (str(index) if is_light else f"{index:0{width}b}" for index in shown)
    terms = [f"{_factor(rounded[index])}|{label}>" for index, label in zip(shown, labels, strict=True)]
    if np.count_nonzero(rounded) > len(shown):
        terms.append("...")
    return " + ".join(terms).replace("+ -", "- ")


def _factor(amplitude: complex) -> str:
    if amplitude.real and amplitude.imag:
        return f"({amplitude.real:g}{amplitude.imag:+g}i)"
    if amplitude.imag:
        return f"{amplitude.imag:g}i"
    return "" if amplitude == 1 else f"{amplitude.real:g}"


def is_ket(text: str) -> bool:
    return _ANY_KET.search(text) is not None


def parse_ket(text: str) -> Array:
    """It is normalised here. H stands for 0 and V for 1."""
    refusal = InputError(
        f"{text!r} is not a ket of up to {MAX_FACTOR_QUBITS} qubits such as |01> - 0.5i|10> or |HH> + (0.6+0.8i)|VV>. "
        "Leave out a factor that all terms share."
    )
    packed = "".join(text.lower().split())
    terms = _TERM.findall(packed)
    widths = {len(bits) for _, _, bits in terms}
    if _TERM.sub("", packed) or len(widths) != 1 or max(widths) > MAX_FACTOR_QUBITS:
        raise refusal
    if not all(sign for sign, _, _ in terms[1:]):  # |0>|1> is a product, and no sum
        raise refusal
    vector = np.zeros(2 ** widths.pop(), complex)
    for sign, factor, bits in terms:
        try:
            amplitude = complex(factor.replace("i", "j") or "1")
        except ValueError:
            raise refusal from None
        vector[int(bits.replace("h", "0").replace("v", "1"), 2)] += -amplitude if sign == "-" else amplitude
    if not 0 < (norm := np.linalg.norm(vector)) < np.inf:
        raise refusal
    return np.asarray(vector / norm)
