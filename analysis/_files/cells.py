"""What the cells of a column mean, however a person or a spreadsheet wrote them.

Each function first tries the whole column at once, which is all that a file from a program needs.
"""

import math
import re

import numpy as np

from tomolab.analysis._core import MAX_COUNT, Array, InputError, encode_letters, slices
from tomolab.analysis._files.column import TEXT, Column, clean

_MOST_QUBITS = 1000
_CELLS_AT_ONCE = 100_000
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
_SURELY_THOUSANDS = re.compile(
    r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:(?:\1\d{3})+(?:[.,]\d*)?|(?:\1\d{3})*(?!\1)[.,]\d+)"
)
"""A mark that stands twice, or before the other mark, is no decimal mark."""
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


def _plain_strings(column: Column, alphabet: str, width: int | None) -> Array | None:
    """Each cell as places in an alphabet, if all have one length and nothing else in them."""
    if column.raw.dtype != TEXT or not len(column.raw):
        return None
    width = width or len(column.raw[0])
    if not 0 < width <= _MOST_QUBITS:
        return None
    places = np.empty((len(column.raw), width), np.uint8)
    try:
        for part in slices(len(places), _CELLS_AT_ONCE):
            found = encode_letters(column.raw[part].tolist(), alphabet, column.name)
            if found.shape[1] != width:
                return None
            places[part] = found
    except InputError:
        return None
    return places


def words(column: Column, alphabet: str) -> Array:
    """Strings such as XZY or ('X', 'Z', 'Y'), as places in an alphabet."""
    if (places := _plain_strings(column, alphabet, None)) is not None:
        return np.asarray(places[column.rows])
    texts = [re.sub(r"[\s,'\"()\[\]|<>\u27e8\u27e9\u2297]", "", cell).upper() for cell in column.cells]
    for index, text in enumerate(texts):
        if not text or text.strip(alphabet):
            raise column.refuse(
                index, f"may hold only the letters {', '.join(sorted(alphabet))}, one for each qubit."
            )
        if len(text) != len(texts[0]) or len(text) > _MOST_QUBITS:
            raise column.refuse(
                index, f"has {len(text)} letters; {min(len(texts[0]), _MOST_QUBITS)} were expected."
            )
    return np.asarray(encode_letters(texts, alphabet, column.name)[column.rows])


def digit_strings(column: Column, width: int | None, base: int = 2) -> Array:
    """Strings such as 010, which may be spaced, hexadecimal, or short of the zeros that a spreadsheet ate."""
    alphabet = "0123456789"[:base]
    if (places := _plain_strings(column, alphabet, width)) is not None:
        return np.asarray(places[column.rows])
    texts = []
    for index, cell in enumerate(column.cells):
        text = re.sub(r"[\s_|>\u27e9]", "", cell).lower()
        if re.fullmatch(r"[(\[]\d(,\d)*,?[)\]]|\[\d+\]", text):
            text = re.sub(r"\D", "", text)
        elif base == 2 and re.fullmatch(r"0x[0-9a-f]+|0b[01]+", text):
            text = f"{int(text, 0):b}".zfill(width or 0)
        elif re.fullmatch(r"\d([.,]\d+)?e\+?\d+", text):
            raise column.refuse(
                index, "was rounded by a spreadsheet. Format the column as text and export it again."
            )
        elif _THOUSANDS.fullmatch(text):
            # 10.000 is 10 with three decimals if every cell ends so. Otherwise its mark separates thousands.
            ending = text[-4:]
            if ending[1:] != "000" or not all(other.endswith(ending) for other in column.cells):
                text = re.sub("[.,]", "", text)
        text = re.sub(r"[.,]0+$", "", text)
        if not text or text.strip(alphabet):
            raise column.refuse(index, f"may hold only the digits 0 to {base - 1}, one for each qubit.")
        texts.append(text)
    width = width or min(max(map(len, texts)), _MOST_QUBITS)
    # If any leading zero survived, no spreadsheet was at work, and a short string is a mistake.
    zeros_kept = any(len(text) > 1 and text[0] == "0" for text in texts)
    for index, text in enumerate(texts):
        if len(text) > width or (len(text) < width and zeros_kept):
            raise column.refuse(index, f"has {len(text)} digits, but there are {width} qubits.")
    padded = [text.zfill(width) for text in texts]
    return np.asarray(encode_letters(padded, alphabet, column.name)[column.rows])


def number(cell: str) -> float:
    """NaN for what is no number. A lone comma is a decimal mark, and accountants' (1) and 1- are negative."""
    text = re.sub(r"[\s\u00b0]", "", cell)
    text = re.sub(r"^\((.*)\)$", r"-\1", re.sub(r"^(.+)-$", r"-\1", text))
    if match := _SURELY_THOUSANDS.fullmatch(text):
        text = text.replace(match[1], "")
    digits = text.removesuffix("%").replace(",", ".")
    if not _NUMBER.fullmatch(digits):
        return math.nan
    return float(digits) / 100 if text.endswith("%") else float(digits)


def numbers_or_nan(column: Column) -> Array:
    values = np.empty(len(column.raw))
    for part in slices(len(values), _CELLS_AT_ONCE):
        try:
            values[part] = column.raw[part].astype(float)
        except ValueError:
            values[part] = [number(clean(cell)) for cell in column.raw[part]]
    return np.asarray(np.where(np.isfinite(values), values, np.nan)[column.rows])


def reals(column: Column) -> Array:
    values = numbers_or_nan(column)
    column.require(~np.isnan(values), "is not a number.")
    return values


def _without_thousands(column: Column) -> list[str]:
    """The cells, on the understanding that they are whole numbers. So 1,234 and 1.234 are both thousands."""
    texts = [re.sub(r"[\s'\u2019_]", "", cell) for cell in column.cells]
    decimal_marks = {text[-4] for text in texts if re.fullmatch(r"-?(0|\d{4,})[.,]\d{3}", text)}
    for index, text in enumerate(texts):
        match = _THOUSANDS.match(text)
        if match and match[1] not in decimal_marks and re.fullmatch(r"([.,]0+)?", text[match.end() :]):
            texts[index] = match[0].replace(match[1], "")
    return texts


def amounts(column: Column) -> Array:
    """Counts, with any thousands separators; or, if some are not whole, rates or probabilities. They are floats."""
    if column.raw.dtype != TEXT or np.strings.isdigit(column.raw).all():
        return reals(column)
    values = np.array([number(text) for text in _without_thousands(column)])
    if not (values == np.rint(values)).all():
        return reals(column)
    texts = column.cells
    all_have_one_mark = all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) for text in texts)
    if all_have_one_mark and (texts[0][-4] == "." or all(text.endswith("000") for text in texts)):
        raise column.refuse(
            0,
            "may have a decimal mark or a thousands separator. Save counts as plain whole numbers, or call a "
            "column of rates rate.",
        )
    return np.asarray(values[column.rows])


def thousands_example(column: Column, values: Array) -> str | None:
    """A cell whose one mark `amounts` took for a thousands separator, though it could be a decimal mark."""
    if column.raw.dtype != TEXT or not column.is_repetitive:
        return None
    has_mark = column.where(re.compile(r"[1-9]\d{0,2}[.,]\d{3}").fullmatch) & (values >= 1000)
    return column.cell_of(int(has_mark.argmax())) if has_mark.any() else None


def whole_numbers(column: Column) -> Array:
    values = amounts(column)
    is_right = (values >= 0) & (values < MAX_COUNT) & (values == np.rint(values))
    column.require(is_right, "is not a whole number from 0 up.")
    return values.astype(np.int64)
