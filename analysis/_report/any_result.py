"""Shows a result of any kind, by asking its experiment."""

from collections.abc import Sequence

from tomolab.analysis._core import Array
from tomolab.analysis._experiments import PlotData, Result, find_experiment
from tomolab.analysis._report.tiles import fidelity_tiles
from tomolab.analysis._results import ExperimentResult, Figure, HistoryPoint, Plots, Table, Tile
from tomolab.analysis._states import is_ket


def headline(result: ExperimentResult) -> str:
    return find_experiment(result.experiment).headline(result)


def preamble(result: ExperimentResult) -> list[str]:
    """What to know before the figures: how the files were read, and what the target is."""
    lines = [f"Read {line}" for line in (result.reading or "").splitlines()]
    if result.target_ket is not None:
        is_named = not is_ket(result.target or "")
        lines.append(f"Target: {f'{result.target} = ' if is_named else ''}{result.target_ket}")
    return lines


def tiles_of(result: ExperimentResult) -> list[Tile]:
    return (find_experiment(result.experiment).tiles or fidelity_tiles)(result)


def methods_of(result: ExperimentResult) -> str:
    return find_experiment(result.experiment).methods(result) if result.amount or result.estimates else ""


def plots_of(result: Result) -> Plots:
    return result._plots()


def tables_of(result: ExperimentResult) -> list[Table]:
    return find_experiment(result.experiment).tables(result)


def figures_of(
    result: Result, history: Sequence[HistoryPoint], preview: dict[str, Array] | None = None
) -> list[Figure]:
    typed = result.typed
    data = PlotData(result.estimates, result.target, result.curves, history, preview or {})
    return find_experiment(typed.experiment).figures(typed, data)
