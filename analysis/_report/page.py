"""The report: one HTML file that needs no network."""

import base64
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from importlib.metadata import distribution, version
from pathlib import Path

from jinja2 import Environment, FunctionLoader, StrictUndefined

from tomolab.analysis._experiments import Result
from tomolab.analysis._report.any_result import (
    figures_of,
    headline,
    methods_of,
    plots_of,
    preamble,
    tables_of,
    tiles_of,
)
from tomolab.analysis._report.print.files import plot_files
from tomolab.analysis._results import Figure, HistoryPoint, Table, Tile

COMMAND = "Command"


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
    tiles: Sequence[Tile] = (),
    methods: str = "",
    files: Mapping[str, bytes] | None = None,
) -> str:
    """`files` are offered as downloads. The provenance's entry `COMMAND` stands with the methods."""
    facts = {**(provenance or {}), "Report made by": f"tomolab {version('tomolab')}"}
    command = facts.pop(COMMAND, "")
    downloads = {
        name: f"data:application/octet-stream;base64,{base64.b64encode(content).decode()}"
        for name, content in (files or {}).items()
    }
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
        provenance=facts,
        tiles=tiles,
        methods=methods,
        command=command,
        downloads=downloads,
        themes=asset("themes.js"),
        style=asset("page.css"),
        plotly=plotly_script().read_text("utf-8").replace("</script", "<\\/script"),
    )


def render_report(
    result: Result,
    history: Sequence[HistoryPoint] = (),
    provenance: Mapping[str, str] | None = None,
    files: Mapping[str, bytes] | None = None,
) -> str:
    """`files` are the result's `plot_files`, if the caller has made them already."""
    typed = result.typed
    title, subtitle = "Tomography", headline(typed)
    if typed.run:
        title = f"{typed.state} on {typed.station}"
        subtitle += f" \u00b7 run {typed.run} \u00b7 {typed.status}"
    figures, tables = figures_of(result, history), tables_of(typed)
    return render_page(
        title,
        subtitle,
        figures,
        tables,
        typed.warnings,
        provenance,
        typed.simulated,
        preamble(typed),
        tiles_of(typed),
        methods_of(typed),
        plot_files(plots_of(result)) if files is None else files,
    )
