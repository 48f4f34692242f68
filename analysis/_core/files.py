"""Opens users' files, in whatever encoding they were saved."""

from pathlib import Path

import numpy as np

from tomolab.analysis._core.base import Array, InputError

MAX_FILE_BYTES = 2_000_000_000
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
_PADDING = b"\0\x1a"  # the second is the end-of-file character of DOS


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES, first: int = -1) -> bytes:
    """All of a file, or the `first` so many bytes."""
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path} is larger than the limit of {limit:,} bytes.")
        with path.open("rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}. Check the path.") from None


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """The file's text with plain newlines."""
    import chardet

    content = read_bytes(path, limit)
    encoding = chardet.detect(content.rstrip(_PADDING), max_bytes=limit, include_encodings=_ENCODINGS)[
        "encoding"
    ]
    text = content.decode(encoding or "utf-8", "replace").rstrip(_PADDING.decode())
    if "\0" in text:
        raise InputError(f"{path} is not a text file.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_array(path: Path) -> Array:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, EOFError):
        array = None
    if not isinstance(array, np.ndarray):
        raise InputError(f"{path} is not a whole .npy array of numbers. Save it with numpy.save.")
    return np.array(array)
