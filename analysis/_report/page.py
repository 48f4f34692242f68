"""The report: one HTML file that needs no network."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from importlib.metadata import distribution, version
from pathlib import Path

from jinja2 import Environment, FunctionLoader, StrictUndefined

from tomolab.analysis._experiments import Result
from tomolab.analysis._report.any_result import figures_of, headline, preamble, tables_of
from tomolab.analysis._results import Figure, HistoryPoint, Table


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
    provenance: Mapping[str, str] | None = None,
    simulated: bool = False,
    remarks: Sequence[str] = (),
) -> str:
    template = _templates().get_template("report.html")
    return template.render(
        title=title,
        subtitle=subtitle,
        simulated=simulated,
        remarks=remarks,
        warnings=warnings,
        tables=tables,
        figures=figures,
        plots={figure.key: figure.plotly() for figure in figures},
        provenance={**(provenance or {}), "Report made by": f"tomolab {version('tomolab')}"},
        style=asset("page.css"),
        plotly=plotly_script().read_text("utf-8").replace("</script", "<\\/script"),
    )


def render_report(
    result: Result, history: Sequence[HistoryPoint] = (), provenance: Mapping[str, str] | None = None
) -> str:
    typed = result.typed
    title, subtitle = "Tomography", headline(typed)
    if typed.run:
        title = f"{typed.state} on {typed.station}"
        subtitle += f" \u00b7 run {typed.run} \u00b7 {typed.status}"
    figures, tables = figures_of(result, history), tables_of(typed)
    return render_page(
        title, subtitle, figures, tables, typed.warnings, provenance, typed.simulated, preamble(typed)
    )
