"""A result for the eye: the tables and figures that the terminal, the report and the monitor share."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._report.figures import figures_of, half_width, qubit_names, with_intervals
    from tomolab.analysis._report.light import wigner_figure
    from tomolab.analysis._report.nmr import peak_table, spectrum_figures
    from tomolab.analysis._report.page import asset, plotly_script, render_page, render_report
    from tomolab.analysis._report.search import search_figures
    from tomolab.analysis._report.style import (
        BLUE,
        GREEN,
        GREY,
        ORANGE,
        SERIES,
        Figure,
        Trace,
        axis,
        band,
        line,
        numbers,
        points,
    )
    from tomolab.analysis._report.tables import headline, tables_of
    from tomolab.analysis._report.text import Table, number, plus_minus
else:
    __getattr__ = lazy_face(__name__)
