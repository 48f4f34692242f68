"""The figures and tables of an adaptive run: a search's stages, or whatever a user's own script reports."""

import html
from typing import Any

from tomolab.analysis._report.style import SERIES, Figure, axis, line
from tomolab.analysis._report.text import Table, number

_CURVES = {
    "loss": ("Loss of each stage", "The chance that the stage's qubit reads 1."),
    "purity": ("Purity of each stage", "Of the stage's qubit. It is 1 once that is free."),
    "best_reward": (
        "Best reward",
        "The chance that the stage's qubit reads 0, after an epoch's best action.",
    ),
    "mean_reward": ("Mean reward", "Over all actions of an epoch's episodes."),
}
_LEAST_SHOWN = 1e-5


def _name(stage: dict[str, Any], names: list[str]) -> str:
    return "all qubits" if stage["qubit"] is None else f"qubit {names[stage['qubit']]}"


def search_figures(summary: dict[str, Any], names: list[str]) -> list[Figure]:
    shown = []
    for key, (title, caption) in _CURVES.items():
        data, done = [], 0
        for index, stage in enumerate(summary.get("stages", ())):
            if key in (curves := stage["curves"]):
                steps, label = [done + step for step in curves["step"]], html.escape(_name(stage, names))
                values = [float(f"{max(value, _LEAST_SHOWN):.4g}") for value in curves[key]]
                data.append(line(label, steps, values, SERIES[index % len(SERIES)]) | {"y": values})
            done += stage["steps"]
        scale = {"type": "log", "dtick": 1, "exponentformat": "power"} if key == "loss" else {}
        layout = {
            "xaxis": axis("epochs" if "reward" in key else "gradient evaluations"),
            "yaxis": axis(key.replace("_", " "), **scale),
        }
        shown += [Figure(key, title, caption, data, layout)] * bool(data)
    for index, (name, (shots, values)) in enumerate(summary.get("reported", {}).items()):
        layout = {"xaxis": axis("data shots"), "yaxis": axis(html.escape(name))}
        data = [line(html.escape(name), shots, values, SERIES[0]) | {"y": values}]
        shown.append(Figure(f"reported-{index}", name, "As the run's own script reports it.", data, layout))
    return shown


def tables(summary: dict[str, Any], names: list[str]) -> list[Table]:
    if "stages" not in summary:
        rows = [[name, f"{values[-1]:.6g}"] for name, (_, values) in summary.get("reported", {}).items()]
        return [Table("Reported", ["Reported", "Latest"], rows)] * bool(rows)
    rows = [
        [
            _name(stage, names),
            *(f"{stage[key]:,}" for key in ("gates", "parameters", "steps")),
            f"{stage['loss']:.2g}" + (f" \u00b1 {1.96 * stage['error']:.1g}" if stage["error"] else ""),
            stage["ended"] or "searching",
        ]
        for stage in summary["stages"]
    ]
    stages = Table("Stages", ["Stage", "Gates", "Parameters", "Steps", "Loss", "Ended"], rows)
    rows = [["Gradient steps, S_GD", f"{summary['gradient_steps']:,}"]] * (summary["method"] == "variational")
    if summary["fidelity_bound"] is not None:
        rows.append(["The losses put the fidelity above", number(summary["fidelity_bound"], 4)])
    if summary["fidelity"]:
        rows.append(
            [
                f"Fidelity of the reconstruction with {summary['target']}",
                number(summary["fidelity"]["value"], 4),
            ]
        )
    remark = "That bound is with the state that the station made, at 95%, and takes the search's own gates as perfect."
    return [
        stages,
        *[Table("Result", ["Result", "Value"], rows, remark * bool(summary["shots"]))] * bool(rows),
    ]


def headline(summary: dict[str, Any]) -> str:
    source = "the exact simulator" if summary["shots"] is None else f"{summary['shots']:,} shots"
    method = summary["method"] + (f", r = {summary['repeats']}" if summary["repeats"] else "")
    return f"{summary['qubits']} qubit{'s' * (summary['qubits'] != 1)} by disentangling ({method}), from {source}"
