"""A column without a role is named, and stops the reading if it could change the meaning."""

import numpy as np
import pytest

from tests.analysis.readers.layouts import LAYOUTS
from tests.analysis.readers.test_layouts import clean, content, write
from tomolab.analysis import InputError, fit, read


def with_column(folder, name, title, cells, copies=1):
    layout = LAYOUTS[name]
    rows = layout.rows * copies
    lines = [[*row, str(cell)] for row, cell in zip(rows, cells(len(rows)), strict=True)]
    return write(folder, layout, [[*layout.header, title], *lines])


def halves(rows):
    return 2 * np.arange(rows) // rows


def uneven(rows):
    return np.random.default_rng(0).integers(1, 400, rows)


@pytest.mark.parametrize(
    ("name", "title", "cells", "copies", "cure"),
    [
        ("shots", "freq", uneven, 1, "--columns count=freq"),
        ("shots", "weight", uneven, 1, "--columns count=weight"),
        ("counts", "efficiency", uneven, 1, "--ignore efficiency"),
        ("counts", "background", uneven, 1, "--ignore background"),
        ("counts", "state_index", halves, 2, "--by state_index"),
        ("counts", "delay", halves, 2, "--by delay"),
        ("counts", "comment", halves, 2, "--by comment"),
        ("shots", "id", halves, 2, "--by id"),
        ("photons", "power", halves, 2, "--by power"),
        ("quadratures", "herald", halves, 2, "--by herald"),
    ],
)
def test_one_that_could_change_the_meaning(tmp_path, name, title, cells, copies, cure):
    with pytest.raises(InputError, match=cure):
        read(with_column(tmp_path, name, title, cells, copies))


@pytest.mark.parametrize(
    ("name", "title", "cells"),
    [
        ("shots", "shot", np.arange),
        ("shots", "index", lambda rows: np.arange(rows) % 20),
        ("shots", "time", lambda rows: 0.25 * np.arange(rows)),
        ("shots", "batch", halves),
        ("counts", "circuit_index", lambda rows: np.arange(rows) // 4),
        ("counts", "error", uneven),
        ("quadratures", "sample", np.arange),
    ],
)
def test_one_that_is_only_bookkeeping(tmp_path, name, title, cells):
    record = read(with_column(tmp_path, name, title, cells))
    assert (
        f"not used: {title}"
        in fit(record, models=["linear" if name != "quadratures" else "maxlik"]).warnings[0]
    )
    assert content(record) == clean(tmp_path, LAYOUTS[name])
