"""Other people's data sets, which are read in place."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("TOMOLAB_PUBLIC_DATA") or Path(__file__).parents[2] / "shared" / "data")
WHY = "set TOMOLAB_PUBLIC_DATA to the public data sets' folder"


def public(name):
    if not DATA.is_dir():
        pytest.skip(WHY)
    return DATA / name
