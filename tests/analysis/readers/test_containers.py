"""Workbooks, MATLAB, HDF5 and .npz files, each written by its own library."""

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from tests.analysis.readers.layouts import LAYOUTS
from tests.analysis.readers.test_layouts import clean, content
from tomolab.analysis import InputError, read, read_all

COUNTS = LAYOUTS["counts"]


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[f"run/{name}"] = array.astype("S") if array.dtype.kind == "U" else array


SAVERS = {"mat": savemat, "npz": lambda path, arrays: np.savez(path, **arrays), "h5": save_hdf5}


def arrays_of(layout):
    arrays = {}
    for name, cells in zip(layout.header, np.array(layout.rows).T, strict=True):
        arrays[name] = (
            cells.copy()
            if name in ("basis", "outcome", "pauli", "setting", "prepared")
            else cells.astype(float)
        )
    return arrays


@pytest.mark.parametrize("suffix", SAVERS)
@pytest.mark.parametrize(
    "name", ["counts", "shots", "probabilities", "expectation values", "photons", "quadratures", "IQ points"]
)
def test_named_arrays_are_columns(tmp_path, suffix, name):
    SAVERS[suffix](tmp_path / f"data.{suffix}", arrays_of(LAYOUTS[name]) | {"temperature": np.array([0.01])})
    record = read(tmp_path / f"data.{suffix}")
    assert content(record) == clean(tmp_path, LAYOUTS[name])
    assert "temperature" in record.reading.warnings[0]


@pytest.mark.parametrize("suffix", SAVERS)
def test_several_arrays_that_fit_are_listed(tmp_path, suffix):
    path, matrix = tmp_path / f"data.{suffix}", arrays_of(COUNTS)["count"].reshape(9, 4)
    SAVERS[suffix](path, {"before": matrix[::-1], "after": matrix})
    with pytest.raises(InputError, match=r"2 sets of data.*--select"):
        read(path, bases="all:ZXY")
    name = "run/after" if suffix == "h5" else "after"
    assert content(read(path, bases="all:ZXY", select=name)) == clean(tmp_path, COUNTS)


def test_a_sheet_for_each_basis_and_outcomes_that_lost_their_zeros(tmp_path):
    book = openpyxl.Workbook()
    for basis, outcome, count in COUNTS.rows:
        if basis not in book:
            book.create_sheet(basis).append(["outcome", "count"])
        book[basis].append([int(outcome), int(count)])
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="9 sets of data: ZZ, ZX"):
        read(tmp_path / "book.xlsx")
    tallies = [content(record)[1] for record in read_all(tmp_path / "book.xlsx", select="all")]
    assert sum(tallies[1:], tallies[0]) == clean(tmp_path, COUNTS)[1]


@pytest.mark.parametrize("suffix", SAVERS)
def test_a_container_that_is_cut_off_is_refused(tmp_path, suffix):
    path = tmp_path / f"data.{suffix}"
    SAVERS[suffix](path, arrays_of(COUNTS))
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="Save or copy it again"):
        read(path)
