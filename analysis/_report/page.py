"""The report: one HTML file that needs no network."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from tomolab.analysis._experiments import Result
from tomolab.analysis._report.figures import History, figures_of
from tomolab.analysis._report.style import Figure
from tomolab.analysis._report.tables import headline, tables_of
from tomolab.analysis._report.text import Table


def asset(name: str) -> str:
    return (resources.files("tomolab.analysis._report") / name).read_text("utf-8")


def plotly_script() -> Path:
    return Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))


@cache
def _templates() -> Environment:
    return Environment(loader=FunctionLoader(asset), autoescape=True, undefined=StrictUndefined)


def render_page(
    title: str,
    subtitle: str,
    figures: Sequence[Figure],
    tables: Sequence[Table],
    warnings: Sequence[str] = (),
    provenance: Mapping[str, Any] | None = None,
    simulated: bool = False,
) -> str:
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=title,
            subtitle=subtitle,
            simulated=simulated,
            warnings=warnings,
            tables=tables,
            figures=figures,
            plots={figure.key: figure.plotly() for figure in figures},
            provenance={**(provenance or {}), "Report made by": f"tomolab {version('tomolab')}"},
            style=asset("page.css"),
            plotly=plotly_script().read_text("utf-8").replace("</script", "<\\/script"),
        )
    )


def render_report(result: Result, history: History = (), provenance: Mapping[str, Any] | None = None) -> str:
    summary = result.summary
    title = f"{summary['state']} on {summary['station']}" if summary.get("run") else "Tomography"
    subtitle = headline(summary) + (
        f" \u00b7 run {summary['run']} \u00b7 {summary['status']}" if summary.get("run") else ""
    )
    figures, tables = figures_of(result, history), tables_of(summary)
    return render_page(
        title, subtitle, figures, tables, result.warnings, provenance, bool(summary.get("simulated"))
    )
