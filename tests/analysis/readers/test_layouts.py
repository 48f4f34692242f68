"""However a table of any layout was saved, it gives the clean file's data."""

from collections import Counter

import numpy as np
import openpyxl
import pytest

from tests.analysis.readers.layouts import LAYOUTS
from tests.sizes import sized
from tomolab.analysis import Expectations, InputError, ProjectorCounts, Quadratures, read

TITLES = [
    "Tomography of sample 7, 12 March",
    "# cooldown 3; 10 mK",
    "Counts for each basis and outcome",
    "Run 12",
]


def content(record):
    """All that a fit uses of a record, in no order."""
    if isinstance(record, Quadratures):
        columns = [record.phases_rad, record.values]
    elif isinstance(record, Expectations):
        columns = [record.paulis, record.values, record.sigmas]
    elif isinstance(record, ProjectorCounts):
        columns = [
            record.directions.reshape(len(record.counts), -1),
            record.counts,
            record.times_s,
            record.accidentals,
        ]
    else:
        columns = [record.settings, record.outcomes, record.role, record.prepared]
    rows = np.column_stack([each for each in columns if each is not None]).round(9).tolist()
    counts = None if isinstance(record, ProjectorCounts) else getattr(record, "counts", None)
    tally = Counter()
    for row, count in zip(rows, [1] * len(rows) if counts is None else counts, strict=True):
        tally[tuple(row)] += count
    return record.kind, +tally


def write(folder, layout, lines, separator=","):
    path = folder / f"{layout.name}.csv"
    path.write_text("".join(f"{separator.join(line)}\n" for line in lines))
    return path


def lines_of(layout, header=None, rows=None):
    top = [[layout.first_line]] if layout.first_line else [header or layout.header]
    return [line for line in top if line] + (rows or layout.rows)


def clean(folder, layout):
    record = read(write(folder, layout, lines_of(layout), "," if layout.header else " "), **layout.options)
    assert [warning for warning in record.reading.warnings if "--shots" not in warning] == []
    return content(record)


def rearranged(layout, rng):
    has_gaps = any("" in row for row in layout.rows)
    separator = rng.choice([",", ";", "\t", ", "] + ([] if has_gaps else [" ", "   "]))
    columns = rng.permutation(len(layout.header)) if layout.header else range(len(layout.rows[0]))
    case = [str, str.upper, str.lower, str.title][rng.integers(4)]
    header = [case(layout.header[column]) for column in columns] if layout.header else None
    rows = [
        [case(layout.rows[row][column]) for column in columns] for row in rng.permutation(len(layout.rows))
    ]
    lines = lines_of(layout, header, rows)
    for _ in range(rng.integers(4)):
        lines.insert(rng.integers(len(lines) + 1), [""] * rng.choice([1, len(rows[0])]))
    if rng.random() < 0.5:
        lines.insert(0, [rng.choice(TITLES)])
    return lines, separator


@pytest.mark.parametrize("name", LAYOUTS)
def test_order_separator_case_title_and_empty_rows_change_nothing(tmp_path, name):
    layout, rng = LAYOUTS[name], np.random.default_rng(0)
    expected = clean(tmp_path, layout)
    for _ in range(sized(20, 8)):
        path = write(tmp_path, layout, *rearranged(layout, rng))
        assert content(read(path, **layout.options)) == expected, path.read_text()[:300]


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_sheet_of_a_workbook_gives_the_same(tmp_path, name):
    layout, book = LAYOUTS[name], openpyxl.Workbook()
    book.active.append(["Notes on the sample"])
    sheet = book.create_sheet("Data")
    for line in lines_of(layout):
        sheet.append([None, *line])
    book.save(tmp_path / f"{layout.name}.xlsx")
    assert content(read(tmp_path / f"{layout.name}.xlsx", **layout.options)) == clean(tmp_path, layout)


@pytest.mark.parametrize("name", [name for name, layout in LAYOUTS.items() if layout.header])
def test_a_further_column_is_named(tmp_path, name):
    layout = LAYOUTS[name]
    path = write(tmp_path, layout, [[*layout.header, "fridge"], *([*row, "blue"] for row in layout.rows)])
    assert "not used: fridge" in read(path, **layout.options).reading.warnings[-1]
    ignored = read(path, ignore="fridge", **layout.options)
    assert not any("fridge" in warning for warning in ignored.reading.warnings)
    assert content(ignored) == clean(tmp_path, layout)


@pytest.mark.parametrize("name", [name for name, layout in LAYOUTS.items() if layout.header])
def test_a_label_that_splits_the_rows_stops_the_reading(tmp_path, name):
    layout = LAYOUTS[name]
    rows = [[*row, label] for label in ("cold", "warm") for row in layout.rows]
    with pytest.raises(InputError, match="--by sample"):
        read(write(tmp_path, layout, [[*layout.header, "sample"], *rows]), **layout.options)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_faulty_cell_is_named_by_its_line(tmp_path, name):
    layout = LAYOUTS[name]
    lines = [list(line) for line in lines_of(layout)]
    lines[2][-1] = "?7"
    with pytest.raises(InputError, match="line 3"):
        read(write(tmp_path, layout, lines, "," if layout.header else " "), **layout.options)
