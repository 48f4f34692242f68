"""The options that several commands share.

Here an option has its spelling and its help. Its default and its limits belong to the field of the same name in
`FitOptions` or `RunRequest`, which check the command line and the Python calls alike. Those models are not
imported here, so that --help is quick.
"""

import contextlib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from tomolab.lab._cli.commands import COMMON, OptionGroup

if TYPE_CHECKING:
    from tomolab.lab._client import Archive

_BETWEEN_FACTORS = re.compile(r"(?<=\d)[\s*@]+(?=[IXYZ]\d)")
"""As in "X0 Z1" and X0*Z1, which are each one string."""
_NAME_OF_A_FILE = re.compile(r"\.[a-wA-W][a-zA-Z]\w*$")

StationName = Annotated[
    str, Argument(metavar="STATION", help="A station file, or a shipped name such as transmon5.")
]
RunId = Annotated[str, Argument(metavar="RUN", help="A run's id or any part that only it has, or `last`.")]
StateName = Annotated[
    str,
    Option(metavar="STATE", help="A name such as bell, ghz:3 or haar:4, an OpenQASM file or a .npy file."),
]
Target = Annotated[
    str | None,
    Option(
        metavar="STATE",
        help="The state to compare with: a name, a ket, OpenQASM or a file of amplitudes. For a process, the gate.",
    ),
]
Data = Annotated[
    Path | None,
    Option(
        metavar="DIR", help="The store; else $TOMOLAB_DATA, else the station file's, else ./tomolab-data."
    ),
]
Seed = Annotated[int | None, Option(min=0, help="Seeds everything that is random.")]
Note = Annotated[str, Option(help="Kept with the run.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write result.json, report.html and any estimator's files here.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object instead of text.")]
Device = Annotated[str | None, Option(help="Where torch computes: cpu, cuda, cuda:N or mps.")]
Paced = Annotated[bool, Option("--paced", help="Make the mocks take as long as hardware would.")]
Monitor = Annotated[bool, Option("--monitor/--no-monitor", help="Serve the web monitor.")]
Trace = Annotated[
    Path | None, Option(metavar="FILE", help="Record all traffic with the instruments in a new file.")
]
Replay = Annotated[
    Path | None, Option(metavar="FILE", help="Answer from a file that --trace made, and reach no instrument.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A Dask cluster to use instead of this machine.")
]


def names(text: str | None) -> tuple[str, ...] | None:
    """The items of a list that is separated by commas or spaces."""
    return None if text is None else tuple(text.replace(",", " ").split())


def tags_in(words: list[str]) -> tuple[str, ...]:
    return tuple(tag.strip() for word in words for tag in word.split(","))


@dataclass(frozen=True)
class ServiceLocation(OptionGroup):
    panel = "Finding the station's service"

    data: Data = None
    connect: Annotated[
        str | None, Option(metavar="ADDRESS", help="A service elsewhere, such as tcp://HOST:5750.")
    ] = None
    keys: Annotated[Path | None, Option(metavar="FILE", help="The key for a service that has keys.")] = None

    def of_station(self, word: str | None) -> "ServiceLocation":
        """If the word is a station file: with the store that this names, unless the user has named one."""
        from tomolab.lab._station import Station
        from tomolab.lab._store import Store

        is_a_file = word is not None and Path(word).is_file()
        return replace(self, data=Store.of(Station.load(str(word)), self.data).folder) if is_a_file else self


def archive_of(location: ServiceLocation) -> "contextlib.closing[Archive]":
    from tomolab.lab._client import archive_at

    return contextlib.closing(archive_at(location.data, location.connect, location.keys))


@dataclass(frozen=True, kw_only=True)
class Tracing(OptionGroup):
    panel = "If no service is up, and this command starts its own"

    trace: Trace = None
    replay: Replay = None

    @property
    def is_wanted(self) -> bool:
        return self.trace is not None or self.replay is not None


@dataclass(frozen=True)
class OwnService(Tracing):
    paced: Paced = False
    monitor: Monitor = True
    hold: Annotated[bool, Option("--hold", help="Keep serving the monitor after the run, until Ctrl-C.")] = (
        False
    )


@dataclass(frozen=True)
class AnalysisFlags(OptionGroup):
    """The fields of `FitOptions` that both `run` and `fit` take."""

    panel = "Analysis"

    models: Annotated[
        str | None,
        Option(
            "--model",
            metavar="A,B",
            help="The estimators; by default they suit the data.",
            rich_help_panel=COMMON,
        ),
    ] = None
    paulis: Annotated[
        list[str] | None,
        Option(
            "--pauli", metavar="XZY", help="Give this expectation value, also written X0Y2. May be repeated."
        ),
    ] = None
    purities: Annotated[
        list[str] | None,
        Option("--purity", metavar="0,1", help="Give these qubits' purity. May be repeated."),
    ] = None
    observables: Annotated[
        list[str] | None,
        Option(
            "--observable",
            metavar="SUM",
            help='Give the value of a sum such as "0.5*ZZI + XXX", or of a file of pauli,weight. May be repeated.',
        ),
    ] = None
    measures: Annotated[
        list[str] | None,
        Option(
            "--measure",
            metavar="NAME",
            help="Give concurrence:0,1, negativity:0 or entropy:0,1. May be repeated.",
        ),
    ] = None
    povm: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="How a generative model groups outcomes: pauli4 or pauli6. For a file of outcomes, their POVM, which may also be tetra.",
        ),
    ] = None
    rank: Annotated[int | None, Option(min=1, help="Limit the rank of mle, lowrank, maxlik and rbm.")] = None
    graph: Annotated[
        str | None,
        Option(metavar="NAME", help="The couplings of local: all, chain, ring, or pairs as in 0-1,1-2."),
    ] = None
    joint_readout: Annotated[
        bool, Option("--joint-readout", help="Correct with one readout matrix for all qubits.")
    ] = False
    efficiency: Annotated[
        float | None, Option(help="Light: the detector's efficiency, for which results are corrected.")
    ] = None
    cutoff: Annotated[
        int | None, Option(help="Light: the highest photon number; by default it suits the data.")
    ] = None
    device: Device = None

    def keywords(self) -> dict[str, Any]:
        """What the user set, as `fit` and `Client.submit` take it in Python."""
        keywords = self.given()
        if self.models is not None:
            keywords["models"] = names(self.models.lower())
        if self.povm is not None:
            keywords["povm"] = self.povm.lower().replace("-", "")
        if self.paulis:
            keywords["paulis"] = names(_BETWEEN_FACTORS.sub("", ",".join(self.paulis).upper()))
        if self.observables:
            from tomolab.analysis import read_observable

            keywords["observables"] = {
                text: read_observable(text) if _NAME_OF_A_FILE.search(text) else text
                for text in self.observables
            }
        if self.purities:
            keywords["purities"] = [names(qubits) for qubits in self.purities]
        return keywords
