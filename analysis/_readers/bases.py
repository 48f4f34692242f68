"""The bases of data that don't have them in a column: from --bases, or from the name of the file."""

import re
from itertools import product
from pathlib import Path

import numpy as np

from tomolab.analysis._core import BASES, MAX_DENSE_QUBITS, Array, InputError, encode_letters
from tomolab.analysis._files import Lines, Text, as_array, open_file, words
from tomolab.analysis._readers.source import Notes, Source
from tomolab.analysis._readers.tabulating import letters_in

_LETTERS = re.compile(r"[XYZ ]+", re.IGNORECASE)
_ALL = re.compile(r"all(?::(?P<order>[XYZ]{3}))?", re.IGNORECASE)
_SETTING_OF_RECIPE = np.array([BASES.index(letter) for letter in "XYZ"], np.uint8)
_RECIPES = "recipes 0, 1, 2 taken as X, Y, Z"


def settings_of_recipes(recipes: Array, where: str, notes: Notes) -> Array:
    """PennyLane's numbers for the bases."""
    if recipes.ndim != 2 or not np.isin(recipes, (0, 1, 2)).all():
        raise InputError(f"{where}: recipes must be a (shots, qubits) array of 0, 1 and 2, for X, Y and Z.")
    notes.facts.append(_RECIPES)
    return np.asarray(_SETTING_OF_RECIPE[recipes.real.astype(np.uint8)])


def given_bases(source: Source, rows: int, notes: Notes) -> Array | None:
    """(1 or `rows`, qubits), if the user gave --bases."""
    if (bases := source.options.bases) is None:
        return None
    text = str(bases).strip()
    if Path(bases).is_file() or not (_ALL.fullmatch(text) or re.fullmatch(r"[XYZ,\s]+", text, re.IGNORECASE)):
        settings = _from_file(Path(bases), notes)
        notes.facts.append(f"bases from {bases}")
    else:
        strings = (
            _all_bases(text, rows, source) if _ALL.fullmatch(text) else text.upper().replace(",", " ").split()
        )
        settings = encode_letters(strings, BASES, "--bases")
        notes.facts.append(
            f"bases in the order {', '.join(strings[:4])}{' and so on' if len(strings) > 4 else ''}"
        )
    if len(settings) not in (1, rows):
        raise InputError(f"{source.name} has {rows} rows, but --bases {bases} has {len(settings)} bases.")
    return settings


def needs_bases(source: Source, rows: int) -> InputError:
    return InputError(
        f"{source.name} has {rows} sets of counts without their bases. List those in the same order, as in --bases "
        "ZZ,ZX,XY, or in a file. --bases all means XX, XY, XZ, YX and so on, and all:ZXY the same with Z first."
    )


def basis_in_name(source: Source) -> str | None:
    """The one word of the file's name that has only the letters X, Y and Z."""
    found = letters_in(source.label, "XYZ")
    return found[0] if len(found) == 1 else None


def strings_of(settings: Array) -> list[str]:
    return ["".join(BASES[setting] for setting in row) for row in settings]


def _all_bases(text: str, rows: int, source: Source) -> list[str]:
    order = text.upper().partition(":")[2] or "XYZ"
    qubits = next((qubits for qubits in range(1, MAX_DENSE_QUBITS + 1) if 3**qubits == rows), None)
    if qubits is None or len(set(order)) < 3:
        raise InputError(
            f"--bases {text} needs each letter once, and 3, 9, 27 or so rows. {source.name} has {rows}."
        )
    return ["".join(letters) for letters in product(order, repeat=qubits)]


def _from_file(path: Path, notes: Notes) -> Array:
    content = open_file(path)
    if (recipes := as_array(content)) is not None:
        return settings_of_recipes(recipes, str(path), notes)
    if isinstance(content, list) or np.ndim(content):
        content = Text("\n".join("".join(map(str, np.atleast_1d(row))) for row in content))
    if not isinstance(content, Text):
        raise InputError(f"{path} must have a basis such as XZY in each row, or PennyLane's recipes.")
    lines = Lines.of(content.text, str(path))
    if not lines.cells:
        raise InputError(f"{path} is empty.")
    if lines.first(_LETTERS) is None and lines.are_digits:
        return settings_of_recipes(lines.digits(3), str(path), notes)
    return words(lines.since(lines.first(_LETTERS) or 0, "basis"), BASES)
