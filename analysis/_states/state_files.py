"""A state's amplitudes or density matrix, in whatever format it was saved."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._files import Text, name_key, numbers_in, open_file

_PAIRS_OF_KEYS = (("real", "imag"), ("re", "im"))
_TOLERANCE = 1e-2


def array_in(path: Path) -> Array | None:
    """The numbers of a file, or None if it is text that has none, such as OpenQASM."""
    content = open_file(path)
    if isinstance(content, np.ndarray):
        return _complex(content) if content.dtype.kind in "iuf" else content
    if isinstance(content, Text) and re.search(r"\b(OPENQASM|qreg|qubit)\b.*;", content.text):
        return None
    arrays = _arrays(content, str(path))
    if not arrays and isinstance(content, Text):
        return None
    if len(arrays) != 1:
        found = f"It has {', '.join(map(repr, list(arrays)[:8]))}." if arrays else "It has none."
        raise InputError(f"{path} must hold one vector or density matrix. {found}")
    return _complex(next(iter(arrays.values())))


def _arrays(content: Any, source: str, place: str = "") -> dict[str, Array]:
    """By their places in the file. A real and an imaginary part under their names make one."""
    if not isinstance(content, dict):
        array = numbers_in(content, source)
        return {} if array is None or array.size < 2 else {place: array}
    arrays: dict[str, Array] = {}
    for key, branch in content.items():
        arrays |= _arrays(branch, source, f"{place}/{key}" if place else str(key))
    by_name = {name_key(key.rsplit("/", 1)[-1]): array for key, array in arrays.items()}
    for real, imaginary in _PAIRS_OF_KEYS:
        is_a_pair = len(arrays) == 2 and by_name.keys() == {real, imaginary}
        if is_a_pair and by_name[real].shape == by_name[imaginary].shape:
            return {place: by_name[real] + 1j * by_name[imaginary]}
    return arrays


def _complex(array: Array) -> Array:
    """A last axis of two holds real and imaginary parts, unless the array is a density matrix as it is."""
    array = np.squeeze(array)
    if array.dtype.kind == "c" or array.ndim < 2:
        return array
    if array.shape[-1] == 2 and not _is_a_density_matrix(array):
        return np.asarray(array @ [1, 1j])
    if array.shape == (len(array), 2 * len(array)):  # the two parts side by side, or each entry's in turn
        real, imaginary = np.hsplit(array, 2)
        is_hermitian = np.allclose(real, real.T, atol=_TOLERANCE) and np.allclose(
            imaginary, -imaginary.T, atol=_TOLERANCE
        )
        return real + 1j * imaginary if is_hermitian else array[:, ::2] + 1j * array[:, 1::2]
    return array


def _is_a_density_matrix(array: Array) -> bool:
    """Two rows of two numbers are amplitudes only if they are normalised, and are no density matrix."""
    is_normalised_vector = abs((array**2).sum() - 1) < _TOLERANCE
    is_matrix = array.shape == (2, 2) and np.allclose(array, array.T) and abs(array.trace() - 1) < _TOLERANCE
    return is_matrix or (array.shape == (2, 2) and not is_normalised_vector)
