"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

StationName = Annotated[
    str, Argument(metavar="STATION", help="A station file, or a shipped name such as transmon5.")
]
Data = Annotated[
    Path | None, Option(metavar="DIR", help="The store; else $TOMOLAB_DATA, else ./tomolab-data.")
]
Seed = Annotated[int | None, Option(min=0, help="Seeds everything that is random.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the result and each estimator's files here.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of text.")]
Target = Annotated[
    str | None, Option(metavar="STATE", help="The state to compare with: a name, OpenQASM or .npy.")
]
Models = Annotated[str | None, Option(metavar="A,B", help="The estimators; by default they suit the data.")]
Povm = Annotated[
    str | None, Option(metavar="NAME", help="How a generative model groups outcomes: pauli4 or pauli6.")
]
Rank = Annotated[int | None, Option(min=1, help="Limit the rank of mle, lowrank, maxlik and rbm.")]
Graph = Annotated[
    str | None,
    Option(metavar="NAME", help="The couplings of local: all, chain, ring, or pairs as in 0-1,1-2."),
]
Efficiency = Annotated[float | None, Option(help="The homodyne detector's, for which results are corrected.")]
Cutoff = Annotated[int | None, Option(help="The highest photon number; by default it suits the data.")]
JointReadout = Annotated[
    bool, Option("--joint-readout", help="Correct with one readout matrix for all qubits.")
]
Device = Annotated[str | None, Option(help="Where torch computes: cpu, cuda, cuda:N or mps.")]
Paced = Annotated[bool, Option("--paced", help="Make the mocks take as long as hardware would.")]
Hold = Annotated[bool, Option("--hold", help="Keep serving the monitor after the run, until Ctrl-C.")]
Monitor = Annotated[bool, Option("--monitor/--no-monitor", help="Serve the web monitor.")]
Connect = Annotated[
    str | None, Option(metavar="ADDRESS", help="A service elsewhere, such as tcp://HOST:5750.")
]
Keys = Annotated[Path | None, Option(metavar="FILE", help="The key for a service that has keys.")]
RunId = Annotated[str, Argument(metavar="RUN", help="A run's id, or `last`.")]
Paulis = Annotated[
    list[str] | None, Option("--pauli", metavar="XZY", help="Give this expectation value. May be repeated.")
]
Purities = Annotated[
    list[str] | None, Option("--purity", metavar="0,1", help="Give these qubits' purity. May be repeated.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask cluster to use instead of this machine.")
]


def names(text: str | None) -> tuple[str, ...] | None:
    return None if text is None else tuple(text.replace(",", " ").split())


def given(**values: Any) -> dict[str, Any]:
    """The values that the user set."""
    return {name: value for name, value in values.items() if value is not None and value is not False}


def analysis_changes(
    model: str | None, povm: str | None, paulis: list[str] | None, purities: list[str] | None, **others: Any
) -> dict[str, Any]:
    return given(
        models=names(model and model.lower()),
        povm=povm and povm.lower().replace("-", ""),
        paulis=names(",".join(paulis).upper()) if paulis else None,
        purities=[names(qubits) for qubits in purities] if purities else None,
        **others,
    )
