"""The command that finds a state by undoing it."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from tomolab.lab._cli import options as o
from tomolab.lab._cli.commands import Commands, OptionGroup

app = Commands("Take data")
_DEFAULT_BUDGET = 3_000_000


@dataclass(frozen=True)
class SearchFlags(OptionGroup):
    """The fields of `SearchOptions`."""

    panel = "The search"

    method: Annotated[str, Option(help="variational or reinforce.")] = "variational"
    repeats: Annotated[int | None, Option(metavar="R", help="A stage of N qubits has N R blocks.")] = None
    loss: Annotated[
        float | None, Option(help="The loss at which a stage ends: by default 1e-4, or 1e-3 from shots.")
    ] = None
    optimiser: Annotated[str | None, Option(help="On the simulator: lbfgs, or the paper's adam.")] = None
    all_at_once: Annotated[
        bool, Option("--all-at-once", help="On the simulator: one stage for all qubits.")
    ] = False


@app.command()
def disentangle(
    *,
    state: o.StateName,
    search: SearchFlags,
    station: Annotated[
        str | None, Option(metavar="STATION", help="Measure there, and not on the exact simulator.")
    ] = None,
    qubits: Annotated[str | None, Option(metavar="Q4,Q5", help="The station's qubits.")] = None,
    shots: Annotated[
        int | None, Option(min=100, help=f"The most to take on the station (default {_DEFAULT_BUDGET}).")
    ] = None,
    note: o.Note = "",
    seed: o.Seed = None,
    location: o.ServiceLocation,
    own_service: o.OwnService,
    out: o.Out = None,
    json: o.Json = False,
) -> None:
    """Find the circuit that takes a state to |0..0>, reading one qubit at a time. Its inverse prepares the state."""
    from tomolab import analysis
    from tomolab.analysis._experiments import SearchOptions
    from tomolab.lab._cli import output, session
    from tomolab.lab._core import RunRequest
    from tomolab.lab._offline import Report, without_a_run

    given = {
        name: value.lower() if isinstance(value, str) else value for name, value in search.given().items()
    }
    options = SearchOptions(**given, seed=seed or 0)
    parsed = analysis.State.parse(state)
    output.check_folder(out)
    if station is None and location.connect is None:
        if qubits or shots:
            raise analysis.InputError(
                "--qubits and --shots need a --station. The exact simulator takes no shots."
            )
        result = analysis.disentangle(parsed, **options.model_dump())
        origin = {"Search options": options.model_dump_json(exclude_none=True)}
        report = Report(without_a_run(result, simulated=True), [], origin)
    else:
        request = RunRequest.of(
            parsed,
            shots=shots or _DEFAULT_BUDGET,
            qubits=o.names(qubits),
            search=options,
            note=note,
            seed=seed,
        )
        with session.client_for(station, location, own_service, [request]) as client:
            (report,) = session.see_through(client, [client.submit(request)])
    output.show_run(report, out, json)
