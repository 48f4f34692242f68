"""Vectors and matrices of plain numbers, in whatever format they were saved."""

import cmath
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._files.cells import number
from tomolab.analysis._files.column import Column
from tomolab.analysis._files.containers import Text
from tomolab.analysis._files.table import bare_table


def as_array(content: Any) -> Array | None:
    """An array of numbers, or lists of numbers that make one."""
    if not isinstance(content, np.ndarray | list):
        return None
    try:
        array = np.asarray(content)
    except ValueError:  # the lists differ in length
        return None
    return array if array.dtype.kind in "biufc" and array.ndim and array.size else None


def numbers_in(content: Any, source: str) -> Array | None:
    """Like `as_array`, but also from a table in text, whose cells may be complex. That gives (rows, columns)."""
    if not isinstance(content, Text):
        return as_array(content)
    # MATLAB and NumPy print spaces inside a complex number, and NumPy prints brackets around the rows.
    text = re.sub(r"(?<=[\d.]) *([-+]) *(?=[\d.]+(?:[eE][-+]?\d+)?[ij]\b)", r"\1", content.text)
    table = bare_table(re.sub(r"[\[\]]", " ", text), source, lambda cell: cmath.isfinite(_complex(cell)))
    if table is None:
        return None
    array = np.column_stack([_complex_column(column) for column in table.columns])
    return array if array.imag.any() else array.real


def _complex(cell: str) -> complex:
    if not re.search(r"\d\.?[ij]\)?$", cell):
        return number(cell)
    try:
        return complex(cell.replace("i", "j").replace(",", "."))
    except ValueError:
        return math.nan


def _complex_column(column: Column) -> Array:
    values = np.array([_complex(cell) for cell in column.cells], complex)[column.rows]
    replace(column, name="cell").require(np.isfinite(values), "is not a number.")
    return np.asarray(values)
