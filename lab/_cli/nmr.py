"""Commands for NMR spectra, and for the networks of `local`."""

import io
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands

app = Commands("Analyse")


@app.command()
def spectrum(
    folder: Annotated[Path, Argument(help="A Bruker data set: the folder with acqus, and fid or ser.")],
    broadening: Annotated[float, Option(metavar="HZ", help="Exponential line broadening.")] = 0.0,
    row: Annotated[int | None, Option(help="Which row of a ser, from 1; by default the last filled.")] = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Give the spectrum and peaks of a Bruker data set."""
    import numpy as np

    from tomolab import analysis
    from tomolab.analysis._report import peak_table, spectrum_figures
    from tomolab.analysis._saving import SPECTRUM
    from tomolab.lab._cli import output
    from tomolab.lab._studies import Study

    found = analysis.spectrum(folder, broadening, row)
    data = found.data
    summary = {
        "simulated": data.simulated,
        "nucleus": str(data.parameters.get("NUC1")),
        "points": data.signals.shape[1],
        "rows": len(data.signals),
        "row": found.row,
        "width_hz": 1 / data.dwell_s,
        "group_delay": data.delay,
        "receiver_offset": [found.offset.real, found.offset.imag],
        "peaks": found.peaks,
        "warnings": list(data.warnings),
    }
    output.check_folder(out)
    text = io.StringIO()
    if out is not None:
        table = np.column_stack([found.hz, found.ppm, found.values.real, found.values.imag])
        np.savetxt(text, table, "%.9g", ",", header="hz,ppm,real,imaginary", comments="")
    title = f"Spectrum of {folder}"
    if len(data.signals) > 1:
        title += f", row {found.row} of {len(data.signals)}"
    study = Study(title, summary, [peak_table(found.peaks)], spectrum_figures(found))
    output.show_study(study, out, json, {SPECTRUM: text.getvalue()})
    for warning in data.warnings:
        print(f"warning: {warning}", file=sys.stderr)


@app.command("train-local")
def train_local(
    graph: Annotated[str, Argument(help="all, chain, ring, or coupled pairs as in 0-1,1-2,1-3.")],
    qubits: Annotated[
        int, Option(min=2, help="For a ring, the size on which it is tested; one network serves all.")
    ],
    examples: Annotated[
        int | None, Option(min=100, help="By default the paper's: 120,000 or 250,000.")
    ] = None,
    epochs: Annotated[int, Option(min=1, help="Passes through the examples.")] = 100,
    scheduler: o.Scheduler = None,
    seed: o.Seed = None,
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="By default where fit looks: $TOMOLAB_NETWORKS, else ~/.tomolab/networks."
        ),
    ] = None,
    json: o.Json = False,
) -> None:
    """Train the network of the estimator local for a coupling graph."""
    from tomolab.analysis._estimators import train_network, user_network_folder
    from tomolab.analysis._states import Graph
    from tomolab.lab._cli import output, terminal
    from tomolab.lab._offline import dask_map

    parsed = Graph.parse(graph.lower(), qubits)
    folder = out or user_network_folder()
    output.check_folder(folder)
    print(f"Finding ground states, then training for {epochs} epochs.", file=sys.stderr)
    with dask_map(scheduler) as mapper:
        network = train_network(parsed, examples, epochs, seed or 0, mapper)
    path = network.save(parsed, folder)
    score = float(network.weights["test_f1"][0])
    text = f"Wrote {path}. Its mean f1 on fresh states is {score:.4f}."
    terminal.show({"file": str(path), "test_f1": score}, text, json)
