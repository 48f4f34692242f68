"""Figures for print as files: a PDF of each, with its data as CSV."""

import csv
import io

import numpy as np

from tomolab.analysis._results import Columns, Plots

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def plot_files(plots: Plots) -> dict[str, bytes]:
    """By their names, such as city.pdf."""
    files: dict[str, bytes] = {}
    for kind, make in plots.items():
        plot, pdf = make(), io.BytesIO()
        plot.figure().savefig(pdf, format="pdf", metadata={"CreationDate": None})
        files |= {f"{kind}.pdf": pdf.getvalue(), f"{kind}.csv": csv_of(plot.columns)}
    return files


def csv_of(columns: Columns) -> bytes:
    def cell(value: object) -> object:
        """A spreadsheet must not take a user's name for a formula."""
        if isinstance(value, str):
            return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
        return "" if value != value else value

    text = io.StringIO()
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in (columns, *rows))
    return text.getvalue().encode()
