"""A result for the eye: the tables and figures that the terminal, the report and the monitor share."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._report.any_result import (
        figures_of,
        headline,
        plots_of,
        preamble,
        tables_of,
        tiles_of,
    )
    from tomolab.analysis._report.learned import learned_state
    from tomolab.analysis._report.light import wigner_figure
    from tomolab.analysis._report.nmr import peak_table, spectrum_figures
    from tomolab.analysis._report.page import COMMAND, asset, plotly_script, render_page, render_report
    from tomolab.analysis._report.print.files import csv_of, plot_files
    from tomolab.analysis._report.print.parts import error_bars, interval_columns
    from tomolab.analysis._report.run_figures import fidelity_curve
    from tomolab.analysis._report.search import stage_figures
    from tomolab.analysis._report.style import (
        BLUE,
        GREEN,
        GREY,
        ORANGE,
        SERIES,
        axis,
        band,
        interval_points,
        line,
        numbers,
        points,
    )
    from tomolab.analysis._report.text import number, plus_minus, systematic_text, with_systematic_text
    from tomolab.analysis._results import Figure, Table
else:
    __getattr__ = lazy_face(__name__)
