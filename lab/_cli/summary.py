"""A result as text."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

_MOST_PAIRS = 15


def plus_minus(interval: dict[str, Any] | None) -> str:
    return "-" if not interval else f"{interval['value']:.3f} ± {interval['high'] - interval['value']:.3f}"


def number(value: float | None, digits: int = 3) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def console() -> Console:
    """Users' text stays text, and a line that goes to a file is never folded."""
    plain = Console(markup=False, highlight=False, emoji=False)
    return plain if plain.is_terminal else Console(markup=False, highlight=False, emoji=False, width=200)


def table(*headers: str) -> Table:
    return Table(*headers, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)


def print_summary(result: dict[str, Any]) -> None:
    out = console()
    names = result.get("qubit_names") or [str(qubit) for qubit in range(result["qubits"])]
    if result.get("run"):
        simulated = ", simulated instruments" * result["simulated"]
        out.print(f"Run {result['run']} on {result['station']}{simulated}: {result['status']}")
    out.print(f"{result['shots']:,} shots of {result['qubits']} qubits ({', '.join(names)})")
    if result.get("note"):
        out.print(f"Note: {result['note']}")
    if result["fidelity"]:
        looks = (
            "valid at every look"
            if result["fidelity"]["kind"] == "anytime"
            else "for a fixed number of shots"
        )
        out.print(f"\nFidelity with {result['target']} (model-free; 95% interval, {looks})", style="bold")
        if result.get("readout"):
            out.print(f"  corrected for readout  {plus_minus(result['fidelity'])}")
        out.print(f"  raw                    {plus_minus(result['raw_fidelity'])}")
        if "truth" in result:
            out.print(f"  simulated truth        {result['truth']['fidelity']:.3f}")
    for part in (_estimators(result), _correlations(result, names), _readout(result, names)):
        if part.row_count:
            out.print()
            out.print(part)
    if any("classical_fidelity" in fields for fields in result["estimates"].values()):
        out.print(
            "\nF_C compares a model's outcomes with the data's histogram. It hardly sees coherence, so a model\n"
            "can score 0.99 and still miss it: quote the model-free fidelity."
        )


def _estimators(result: dict[str, Any]) -> Table:
    rows = table("Estimator", "Fidelity", "Purity", "F_C", "F_C of independent qubits")
    for name, fields in result["estimates"].items():
        rows.add_row(
            name + " (best)" * (name == result.get("best")),
            *(number(fields.get(key)) for key in ("fidelity", "purity")),
            *(number(fields.get(key), 4) for key in ("classical_fidelity", "baseline_classical_fidelity")),
        )
    return rows


def _correlations(result: dict[str, Any], names: list[str]) -> Table:
    measured = result.get("correlations", {"XX": {}, "ZZ": {}})
    rows = table("Pair", "<XX>", "<ZZ>")
    pairs = [tuple(map(int, pair.split(","))) for pair in dict.fromkeys([*measured["ZZ"], *measured["XX"]])]
    for first, second in [pair for pair in pairs if len(pairs) <= _MOST_PAIRS or pair[1] == pair[0] + 1][
        :_MOST_PAIRS
    ]:
        rows.add_row(
            f"{names[first]} {names[second]}",
            *(plus_minus(measured[w].get(f"{first},{second}")) for w in ("XX", "ZZ")),
        )
    return rows


def _readout(result: dict[str, Any], names: list[str]) -> Table:
    rows = table("Readout", *names[:10])
    for bit in (0, 1) if result.get("readout") else ():
        rows.add_row(f"P({bit}|{bit})", *map(number, result["readout"][f"fidelity_{bit}"][:10]))
    return rows
