"""Commands that analyse data and make synthetic data."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from tomolab.lab._cli import options as o

app = typer.Typer()
ModelFolder = Annotated[
    Path, Argument(metavar="MODEL_DIR", help="An estimator's folder under --out, such as out/rnn.")
]
Count = Annotated[int, Option(min=1, max=10**8, help="How many shots.")]
_ROWS_AT_ONCE = 100_000


@app.command()
def fit(
    sources: Annotated[
        list[str], Argument(metavar="SOURCE...", help="Files, folders of files, run ids, or `last`.")
    ],
    target: o.Target = None,
    model: o.Models = None,
    povm: Annotated[
        str | None,
        Option(metavar="NAME", help="pauli4, pauli6 or tetra: a file's outcomes, and a generative model's."),
    ] = None,
    readout: Annotated[
        Path | None, Option(metavar="FILE", help="A readout calibration: prepared,outcome,count.")
    ] = None,
    joint_readout: o.JointReadout = False,
    bit_order: Annotated[str, Option(help="tomolab (qubit 0 leftmost) or qiskit (rightmost).")] = "tomolab",
    bases: Annotated[
        Path | None, Option(metavar="FILE", help="The bases of a file of bits, as QuCumber has them.")
    ] = None,
    qubits: Annotated[
        str | None, Option(metavar="0,2", help="Reconstruct only these: numbers, or a run's names.")
    ] = None,
    merge: Annotated[bool, Option("--merge", help="Fit all sources together.")] = False,
    family: Annotated[
        bool, Option("--family", help="Train one transformer on sources of different sizes.")
    ] = False,
    reclassify: Annotated[
        bool, Option("--reclassify", help="Classify a run's stored IQ points again, by its reference shots.")
    ] = False,
    pauli: o.Paulis = None,
    purity: o.Purities = None,
    bootstrap: Annotated[
        int | None, Option(metavar="N", help="Give the estimators' figures intervals from N resamples.")
    ] = None,
    scheduler: o.Scheduler = None,
    rank: o.Rank = None,
    graph: o.Graph = None,
    watch: Annotated[bool, Option("--watch", help="Follow a Bruker series while TopSpin fills it.")] = False,
    kind: Annotated[
        str | None, Option(metavar="quadratures", help="What a file of two bare columns holds.")
    ] = None,
    efficiency: o.Efficiency = None,
    cutoff: o.Cutoff = None,
    hidden: Annotated[
        int | None, Option(help="rbm's hidden units, as in the paper; by default its size is chosen.")
    ] = None,
    vacuum_variance: Annotated[
        float | None, Option(help="That of a file's quadratures (default 0.5).")
    ] = None,
    phase_sign: Annotated[
        int | None, Option(metavar="1|-1", help="-1 if a file's phase runs the other way.")
    ] = None,
    degrees: Annotated[
        bool | None, Option("--degrees/--radians", help="The unit of a file's phases.")
    ] = None,
    layers: Annotated[int | None, Option(help="The transformer's blocks (default 4).")] = None,
    width: Annotated[int | None, Option(help="The transformer's embedding size (default 64).")] = None,
    device: o.Device = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Analyse files or stored runs."""
    from threadpoolctl import threadpool_limits

    from tomolab.analysis import State
    from tomolab.lab._cli import output
    from tomolab.lab._offline import FitRequest, dask_map, expand, fit_as_family, fit_sources
    from tomolab.lab._store import Store

    changes = o.analysis_changes(
        model,
        povm,
        pauli,
        purity,
        rank=rank,
        graph=graph,
        efficiency=efficiency,
        cutoff=cutoff,
        hidden=hidden,
        layers=layers,
        width=width,
        joint_readout=joint_readout,
        device=device,
        seed=seed,
        bootstrap=bootstrap,
    )
    state = None if target is None else State.parse(target)
    reading = o.given(kind=kind, vacuum_variance=vacuum_variance, phase_sign=phase_sign) | {
        "degrees": degrees
    }
    request = FitRequest(
        Store(data), changes, state, readout, bases, bit_order.lower(), o.names(qubits), reclassify, reading
    )
    output.check_folder(out)
    if watch:
        from tomolab.lab._cli.watching import follow_series

        follow_series(sources, request)
    found = expand(sources, request)
    # One thread, as in the worker, so that a run's numbers repeat to the last digit.
    with threadpool_limits(1), dask_map(scheduler) if bootstrap else contextlib.nullcontext(map) as mapper:
        fits = (
            [fit_as_family(found, request)]
            if family
            else [
                fit_sources(group, request, mapper)
                for group in ([found] if merge else [[one] for one in found])
            ]
        )
    output.show_fits(fits, [str(source) for source in found], out, json)


def _print_outcomes(outcomes: Any) -> None:
    import numpy as np

    for first in range(0, len(outcomes), _ROWS_AT_ONCE):
        part = outcomes[first : first + _ROWS_AT_ONCE]
        text = np.full((len(part), 2 * part.shape[1]), ord(" "), np.uint8)
        text[:, ::2], text[:, -1] = part + ord("0"), ord("\n")
        sys.stdout.write(text.tobytes().decode())


@app.command()
def simulate(
    state: Annotated[
        str, Option(metavar="STATE", help="A name such as ghz:3, an OpenQASM file or a .npy file.")
    ],
    shots: Count,
    povm: Annotated[str, Option(metavar="NAME", help="pauli4, pauli6 or tetra.")] = "pauli4",
    noise: Annotated[
        str | None,
        Option(
            help="On each qubit: depolarizing:P, bitflip:P, phaseflip:P, readout:P or, after each layer of brickwork, layer:P; joined by +. P may be a list A,B,C or a range A..B."
        ),
    ] = None,
    efficiency: Annotated[
        float | None, Option(min=0, max=1, help="For light: what is left after loss.")
    ] = None,
    seed: o.Seed = None,
) -> None:
    """Print synthetic outcomes, a shot a line; or for a state of light, quadratures."""
    import numpy as np

    from tomolab import analysis

    if analysis.State.parse(state).is_light or efficiency is not None:
        if noise:
            raise analysis.InputError("--noise is for qubits. Light takes --efficiency.")
        record = analysis.simulate_quadratures(
            state, shots, 1.0 if efficiency is None else efficiency, seed or 0
        )
        table = np.column_stack([record.phases_rad, record.values])
        np.savetxt(sys.stdout, table, "%.6f", ",", header="phase,quadrature", comments="")
        return
    _print_outcomes(analysis.simulate(state, shots, povm.lower(), noise, seed or 0))


@app.command()
def score(model: ModelFolder, file: Annotated[Path, Argument(help="Outcomes of the model's POVM.")]) -> None:
    """Print the natural log of each outcome row's probability."""
    from tomolab.analysis import SavedModel
    from tomolab.analysis._readers import read_outcomes

    saved = SavedModel(model)
    sys.stdout.writelines(
        f"{value:.9g}\n"
        for value in saved.log_probabilities(
            read_outcomes(file, saved.povm, None if saved.family else saved.qubits)
        )
    )


@app.command()
def sample(
    model: ModelFolder,
    shots: Count,
    qubits: Annotated[
        int | None, Option(min=1, help="For a family's model; by default its largest size.")
    ] = None,
    seed: o.Seed = None,
) -> None:
    """Print outcomes drawn from a model."""
    from tomolab.analysis import SavedModel

    _print_outcomes(SavedModel(model, qubits).sample(shots, seed or 0))


@app.command()
def reproduce(
    name: Annotated[
        str,
        Argument(
            help="transmon-ghz, transmon-scaling, lm-scaling, lm-family, lm-noise, nmr-local, nmr-experiment, homodyne or disentangle."
        ),
    ],
    repeats: Annotated[int | None, Option(min=1, help="Data sets for each point.")] = None,
    max_qubits: Annotated[int | None, Option(min=2, max=100)] = None,
    shots: Annotated[int | None, Option(min=1000, help="Shots to take of each state.")] = None,
    paper: Annotated[
        bool, Option("--paper", help="The paper's own sizes and repeats, which want a cluster.")
    ] = False,
    scheduler: o.Scheduler = None,
    seed: o.Seed = None,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Recompute a paper's result and print it beside the published one."""
    from tomolab.lab._cli import output
    from tomolab.lab._studies import Settings, check_study, run_study

    check_study(name)
    output.check_folder(out)
    study = run_study(name, Settings(seed or 0, repeats, max_qubits, shots, scheduler, paper))
    output.show_study(study, out, json)
