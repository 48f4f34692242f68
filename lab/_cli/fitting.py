"""The command that analyses files and stored runs."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands, OptionGroup

app = Commands("Analyse")


@dataclass(frozen=True)
class OfflineAnalysisFlags(o.AnalysisFlags):
    """The further fields of `FitOptions` that only `fit` takes."""

    hidden: Annotated[
        int | None, Option(help="rbm's hidden units, as in the paper; by default its size is chosen.")
    ] = None
    layers: Annotated[int | None, Option(help="The transformer's blocks (default 4).")] = None
    width: Annotated[int | None, Option(help="The transformer's embedding size (default 64).")] = None
    bootstrap: Annotated[
        int | None, Option(metavar="N", help="Give the estimators' figures intervals from N resamples.")
    ] = None


@dataclass(frozen=True)
class SourceFlags(OptionGroup):
    panel = "Treating the sources"

    merge: Annotated[bool, Option("--merge", help="Fit all sources together, and not each by itself.")] = (
        False
    )
    family: Annotated[
        bool, Option("--family", help="Train one transformer on sources of different sizes.")
    ] = False
    readout: Annotated[
        Path | None, Option(metavar="FILE", help="A readout calibration: prepared,outcome,count.")
    ] = None
    reclassify: Annotated[
        bool, Option("--reclassify", help="Classify a run's stored IQ points again, by its reference shots.")
    ] = False
    watch: Annotated[bool, Option("--watch", help="Follow a Bruker series while TopSpin fills it.")] = False


@dataclass(frozen=True)
class LayoutFlags(OptionGroup):
    """The fields of `FileLayout`."""

    panel = "The layout of a file"

    bit_order: Annotated[str, Option(help="tomolab (qubit 0 leftmost) or qiskit (rightmost).")] = "tomolab"
    bases: Annotated[
        Path | None, Option(metavar="FILE", help="The bases of a file of bits, as QuCumber has them.")
    ] = None
    kind: Annotated[
        str | None, Option(metavar="quadratures", help="What a file of two bare columns holds.")
    ] = None
    vacuum_variance: Annotated[
        float | None, Option(help="The vacuum's variance in the file's units (default 0.5).")
    ] = None
    phase_sign: Annotated[
        int | None, Option(metavar="1|-1", help="-1 if the file's phase runs the other way.")
    ] = None
    degrees: Annotated[bool | None, Option("--degrees/--radians", help="The unit of the file's phases.")] = (
        None
    )


@app.command()
def fit(
    sources: Annotated[
        list[str], Argument(metavar="SOURCE...", help="Files, folders of files, run ids, or `last`.")
    ],
    *,
    target: o.Target = None,
    qubits: Annotated[
        str | None, Option(metavar="0,2", help="Reconstruct only these: numbers, or a run's names.")
    ] = None,
    source_flags: SourceFlags,
    analysis: OfflineAnalysisFlags,
    layout: LayoutFlags,
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS", help="A Dask cluster for --bootstrap.", rich_help_panel=o.AnalysisFlags.panel
        ),
    ] = None,
    seed: o.Seed = None,
    data: o.Data = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Analyse files or stored runs."""
    from threadpoolctl import threadpool_limits

    from tomolab.analysis import FitOptions, State
    from tomolab.lab._cli import output
    from tomolab.lab._offline import (
        FileLayout,
        FitRequest,
        dask_map,
        find_sources,
        fit_as_family,
        fit_sources,
    )
    from tomolab.lab._store import Store

    fit_options = analysis.keywords()
    if seed is not None:
        fit_options["seed"] = seed
    layout_fields = layout.given()
    layout_fields.update(povm=fit_options.get("povm"), bit_order=layout.bit_order.lower())
    request = FitRequest(
        Store(data),
        target=None if target is None else State.parse(target),
        changes=FitOptions(**fit_options),
        readout=source_flags.readout,
        layout=FileLayout(**layout_fields),
        qubits=o.names(qubits),
        reclassify=source_flags.reclassify,
    )
    output.check_folder(out)
    if source_flags.watch:
        from tomolab.lab._cli.watching import follow_series

        follow_series(sources, request)
    found = find_sources(sources, request)
    # One thread, as in the worker, so that a run's numbers repeat to the last digit.
    with (
        threadpool_limits(1),
        dask_map(scheduler) if analysis.bootstrap else contextlib.nullcontext(map) as mapper,
    ):
        if source_flags.family:
            reports = [fit_as_family(found, request)]
        elif source_flags.merge:
            reports = [fit_sources(found, request, mapper)]
        else:
            reports = [fit_sources([source], request, mapper) for source in found]
    output.show_fits(reports, [str(source) for source in found], out, json)
