"""The few numbers that stand at the top of a report and of the monitor."""

from tomolab.analysis._core import Interval
from tomolab.analysis._report.learned import learned_state
from tomolab.analysis._report.text import number, plus_minus, systematic_text
from tomolab.analysis._results import (
    ExperimentResult,
    LightResult,
    NmrResult,
    ProcessResult,
    QubitResult,
    Tile,
)


def _tile(name: str, interval: Interval) -> Tile:
    label = name if interval.low is None else f"{name}, 95%"
    if interval.kind == "anytime":
        label += " at every look"
    if interval.systematic is not None:
        label += f"; systematic {systematic_text(interval)}"
    return Tile(label, plus_minus(interval))


def fidelity_tiles(result: ExperimentResult) -> list[Tile]:
    return [] if result.fidelity is None else [_tile("fidelity", result.fidelity)]


def qubit_tiles(result: QubitResult) -> list[Tile]:
    tiles, learned = [], learned_state(result)
    if result.fidelity is not None:
        name = "fidelity" if result.shots is None or result.experiment == "photons" else "raw fidelity"
        name = "corrected fidelity" if result.readout else name
        tiles.append(_tile("certified fidelity" if result.certificate else name, result.fidelity))
    elif learned.fidelity_interval is not None:
        tiles.append(_tile("fidelity of the learned state", learned.fidelity_interval))
    elif learned.fidelity is not None:
        tiles.append(Tile("fidelity of the learned state, with no interval yet", number(learned.fidelity)))
    if isinstance(result, NmrResult) and result.deviation and result.deviation.lost_signal is not None:
        tiles.append(Tile("lost signal", f"{result.deviation.lost_signal:.1%}"))
    asked = (result.measures or {}) | (result.observables or {})
    return tiles + [_tile(name, interval) for name, interval in asked.items() if interval is not None]


def light_tiles(result: LightResult) -> list[Tile]:
    corrected = "corrected " if result.efficiency < 1 else ""
    intervals = {f"{corrected}fidelity": result.fidelity, f"{corrected}W(0, 0)": result.wigner_origin}
    tiles = [_tile(name, interval) for name, interval in intervals.items() if interval is not None]
    return (
        [*tiles, Tile("efficiency, for which they are corrected", f"{result.efficiency:g}")]
        if corrected
        else tiles
    )


def process_tiles(result: ProcessResult) -> list[Tile]:
    if result.process_fidelity is None or result.average_gate_fidelity is None:
        return []
    of_all = "" if result.repeats == 1 else f" of {result.repeats} gates"
    average = result.average_gate_fidelity.model_copy(update={"systematic": None, "kind": "fixed"})
    return [
        _tile(f"process fidelity{of_all}", result.process_fidelity),
        _tile(f"average gate fidelity{of_all}", average),
    ]
