"""Commands that draw outcomes from a state or a saved model, and that compute the papers' results again."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands

if TYPE_CHECKING:
    from tomolab.analysis._core import Array

app = Commands("Synthetic data, saved models and the papers")
ModelFolder = Annotated[
    Path, Argument(metavar="MODEL_DIR", help="An estimator's folder under --out, such as out/rnn.")
]
Count = Annotated[int, Option(min=1, max=10**8, help="How many shots.")]
_ROWS_AT_ONCE = 100_000


def _print_outcomes(outcomes: "Array") -> None:
    """A shot a line, with spaces between its digits. Python's own formatting is too slow for millions."""
    import numpy as np

    for first in range(0, len(outcomes), _ROWS_AT_ONCE):
        part = outcomes[first : first + _ROWS_AT_ONCE]
        text = np.full((len(part), 2 * part.shape[1]), ord(" "), np.uint8)
        text[:, ::2] = part + ord("0")
        text[:, -1] = ord("\n")
        sys.stdout.write(text.tobytes().decode())


@app.command()
def simulate(
    state: o.StateName,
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
    outcomes = read_outcomes(file, saved.povm, None if saved.family else saved.qubits)
    sys.stdout.writelines(f"{value:.9g}\n" for value in saved.log_probabilities(outcomes))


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
    max_qubits: Annotated[int | None, Option(min=2, max=100, help="The largest size to study.")] = None,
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
