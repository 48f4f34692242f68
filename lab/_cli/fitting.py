"""The command that analyses files and stored runs."""

import contextlib
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands, OptionGroup
from tomolab.lab._cli.file_flags import LayoutFlags, LightFlags, PhotonFlags
from tomolab.lab._cli.options import archive_of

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
        Path | None,
        Option(metavar="FILE", help="A readout calibration, or the reference shots of IQ points."),
    ] = None
    reclassify: Annotated[
        bool, Option("--reclassify", help="Classify a run's stored IQ points again, by its reference shots.")
    ] = False
    skip_marked: Annotated[
        bool,
        Option("--skip-marked", help="Leave out a run's batches from when a watched value was out of range."),
    ] = False
    watch: Annotated[bool, Option("--watch", help="Follow a Bruker series while TopSpin fills it.")] = False
    dry_run: Annotated[bool, Option("--dry-run", help="Only say how the files are read.")] = False


@app.command()
def fit(
    context: Context,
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
    photons: PhotonFlags,
    light: LightFlags,
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS", help="A Dask cluster for --bootstrap.", rich_help_panel=o.AnalysisFlags.panel
        ),
    ] = None,
    seed: o.Seed = None,
    location: o.ServiceLocation,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Analyse files or stored runs."""
    from threadpoolctl import threadpool_limits

    from tomolab.analysis import FitOptions
    from tomolab.analysis._readers import ReadOptions
    from tomolab.lab._cli import output
    from tomolab.lab._offline import (
        FitRequest,
        dask_map,
        data_sets,
        describe_sources,
        find_sources,
        fit_as_family,
        fit_data_set,
    )
    from tomolab.lab._store import Store

    fit_options = analysis.keywords()
    if seed is not None:
        fit_options["seed"] = seed
    request = FitRequest(
        Store(location.data),
        target=target,
        changes=FitOptions(**fit_options),
        readout=source_flags.readout,
        layout=ReadOptions(
            fit_options.get("povm"), **layout.keywords(), **photons.keywords(), **light.given()
        ),
        qubits=o.names(qubits),
        reclassify=source_flags.reclassify,
        skip_marked=source_flags.skip_marked,
        command=output.typed_command(),
    )
    if location.connect is not None:
        sources = _fetched(sources, location, context)
    is_together = source_flags.merge or source_flags.family
    if source_flags.dry_run:
        sets = data_sets(find_sources(sources, request), request, is_together)
        output.show_readings([describe_sources(each.sources, request) for each in sets], json)
        return
    output.check_folder(out)
    if source_flags.watch:
        from tomolab.lab._cli.watching import follow_series

        follow_series(sources, request)
    reports, names = [], []
    # One thread, as in the worker, so that a run's numbers repeat to the last digit.
    with (
        threadpool_limits(1),
        dask_map(scheduler) if analysis.bootstrap else contextlib.nullcontext(map) as mapper,
    ):
        for data_set in data_sets(find_sources(sources, request), request, is_together):
            names.append(data_set.name)
            if source_flags.family:
                reports.append(fit_as_family(data_set.sources, request))
            else:
                reports.append(fit_data_set(data_set, request, mapper))
    output.show_fits(reports, names, out, json)


def _fetched(sources: list[str], location: o.ServiceLocation, context: Context) -> list[str]:
    """With a copy of the service's run in place of each source that is no file here. The copies end with the command."""
    folder = context.with_resource(tempfile.TemporaryDirectory())
    found = []
    with archive_of(location) as archive:
        for number, source in enumerate(sources):
            path = Path(source) if Path(source).exists() else Path(folder, f"{number}.run")
            if not path.exists():
                archive.copy(source, path)
            found.append(str(path))
    return found
