"""Opens a file of any format as one tree, whose branches are dicts and lists and whose leaves are arrays, text or numbers."""

import csv
import io
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.analysis._core import MAX_FILE_BYTES, InputError, read_array, read_bytes, read_text
from tomolab.analysis._files.documents import parse_document

_HDF5 = b"\x89HDF"
_DAMAGE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    IndexError,
    EOFError,
    SyntaxError,
    zipfile.BadZipFile,
    zlib.error,
)
"""What the libraries raise for a file that is damaged."""


@dataclass(frozen=True)
class Text:
    """A whole text file, or a workbook's sheet with a line for each row."""

    text: str


def open_file(path: Path) -> Any:
    """The format is known by the file's first bytes."""
    signature = read_bytes(path, first=16)
    if signature.startswith(b"\x93NUMPY") or path.suffix.lower() == ".npy":
        return read_array(path)
    if signature.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is in Excel's old format, or has a password. Save it as .xlsx or CSV.")
    if signature.startswith(b"PK\x03\x04"):
        return _guarded(_zipped, path, "workbook or .npz file")
    if signature.startswith((_HDF5, b"MATLAB 7.3")):
        return _guarded(_hdf5, path, "HDF5 file")
    if signature.startswith(b"MATLAB 5.0"):
        return _guarded(_matlab, path, "MATLAB file")
    text = read_text(path)
    document = parse_document(text, str(path))
    return Text(text) if document is None else document


def _guarded(load: Callable[[Path], dict[str, Any]], path: Path, kind: str) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and other parts that hold no data
            return load(path)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is not a sound {kind}: {error}. Save or copy it again.") from None


def _require_room(size: int, path: Path) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes.")


def _zipped(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        _require_room(sum(member.file_size for member in archive.infolist()), path)
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return _workbook(path)
    if not all(name.endswith(".npy") for name in names):
        raise InputError(
            f"{path} is neither an .xlsx workbook nor a .npz file. Unpack it, or save the table as CSV."
        )
    with np.load(path, allow_pickle=False) as arrays:
        try:
            return dict(arrays)
        except ValueError as error:
            raise InputError(f"{path} must hold only arrays of numbers or text: {error}.") from None


def _workbook(path: Path) -> dict[str, Any]:
    import openpyxl

    def cell_text(value: object) -> str:
        return "" if value is None else " ".join(str(value).split())

    sheets = {}
    with path.open("rb") as file:  # Given a path, openpyxl would go by its extension.
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            rows = [list(map(cell_text, row)) for row in sheet.iter_rows(min_row=1, values_only=True)]
            margin = min((row.index(next(filter(None, row))) for row in rows if any(row)), default=None)
            if margin is not None:
                text = io.StringIO()
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row[margin:] for row in rows)
                sheets[sheet.title] = Text(text.getvalue())
    return sheets


def _matlab(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    try:
        variables = loadmat(path, appendmat=False, simplify_cells=True)
    except MatReadError as error:
        raise ValueError(error) from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _hdf5(path: Path) -> dict[str, Any]:
    import h5py

    tree: dict[str, Any] = {}
    size = 0

    def add(name: str, item: Any) -> None:
        nonlocal size
        *groups, last = name.split("/")
        if name.startswith("#"):  # MATLAB's own bookkeeping
            return
        branch = tree
        for group in groups:
            branch = branch[group]
        if isinstance(item, h5py.Group):
            branch[last] = _attributes(item)
        elif isinstance(item, h5py.Dataset):
            if item.external or item.is_virtual:
                raise InputError(
                    f"{path}: {name} keeps its numbers in another file. Copy them into this one."
                )
            size += item.nbytes
            _require_room(size, path)
            branch[last] = _dataset(item)
            branch.update({f"{last}.{key}": value for key, value in _attributes(item).items()})

    with h5py.File(path, "r") as file:
        tree.update(_attributes(file))
        file.visititems(add)
    return tree


def _attributes(item: Any) -> dict[str, Any]:
    """Without those that the formats keep for themselves."""
    own = ("MATLAB_", "DIMENSION_", "REFERENCE_LIST", "CLASS", "NAME", "_")
    return {key: item.attrs[key] for key in item.attrs if not key.startswith(own)}


def _dataset(item: Any) -> Any:
    import h5py

    if h5py.check_string_dtype(item.dtype):
        return np.asarray(item.asstr()[()], str)
    array = np.asarray(item[()])
    if array.dtype.names == ("real", "imag"):
        array = array["real"] + 1j * array["imag"]
    if (matlab_class := item.attrs.get("MATLAB_class")) is None:
        return array
    array = array.T  # MATLAB stores columns first
    if matlab_class == b"char":
        array = np.array(["".join(map(chr, row)) for row in array])
    return array.squeeze()
