"""The figures and tables of an adaptive run: a search's stages, or whatever a user's own script reports."""

import html

from tomolab.analysis._core import STANDARD_ERRORS_FIXED
from tomolab.analysis._experiments import PlotData
from tomolab.analysis._report.qubit_figures import density_matrix
from tomolab.analysis._report.run_figures import iq_clouds
from tomolab.analysis._report.style import SERIES, axis, line
from tomolab.analysis._report.text import number, qubit_count
from tomolab.analysis._results import AdaptiveResult, DisentangleResult, Figure, StageSummary, Table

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


def _name(stage: StageSummary, result: DisentangleResult) -> str:
    return "all qubits" if stage.qubit is None else f"qubit {result.names[stage.qubit]}"


def stage_figures(result: DisentangleResult) -> list[Figure]:
    """Each curve that the search kept, with the stages one after another."""
    figures = []
    for key, (title, caption) in _CURVES.items():
        data, steps_before = [], 0
        for index, stage in enumerate(result.stages):
            if key in stage.curves:
                steps = [steps_before + step for step in stage.curves["step"]]
                values = [float(f"{max(value, _LEAST_SHOWN):.4g}") for value in stage.curves[key]]
                trace = line(html.escape(_name(stage, result)), steps, values, SERIES[index % len(SERIES)])
                data.append(trace | {"y": values})  # unrounded, for the logarithmic axis
            steps_before += stage.steps
        scale = {"type": "log", "dtick": 1, "exponentformat": "power"} if key == "loss" else {}
        x_axis = axis("epochs" if result.method == "reinforce" else "gradient evaluations")
        figures.append(
            Figure(
                key, title, caption, data, {"xaxis": x_axis, "yaxis": axis(key.replace("_", " "), **scale)}
            )
        )
    return [figure for figure in figures if figure.data]


def search_figures(result: DisentangleResult, data: PlotData) -> list[Figure]:
    built = *stage_figures(result), density_matrix(result, data), iq_clouds(result, data.preview)
    return [figure for figure in built if figure is not None]


def search_tables(result: DisentangleResult) -> list[Table]:
    stages = []
    for stage in result.stages:
        error = f" \u00b1 {STANDARD_ERRORS_FIXED * stage.error:.1g}" if stage.error else ""
        sizes = (f"{count:,}" for count in (stage.gates, stage.parameters, stage.steps))
        stages.append([_name(stage, result), *sizes, f"{stage.loss:.2g}{error}", stage.ended or "searching"])
    rows = []
    if result.method == "variational":
        rows.append(["Gradient steps, S_GD", f"{result.gradient_steps:,}"])
    if result.fidelity_bound is not None:
        rows.append(["The losses put the fidelity above", number(result.fidelity_bound, 4)])
    if result.fidelity:
        rows.append(
            [f"Fidelity of the reconstruction with {result.target}", number(result.fidelity.value, 4)]
        )
    remark = "That bound is with the state that the station made, at 95%, and takes the search's own gates as perfect."
    tables = (
        Table("Stages", ["Stage", "Gates", "Parameters", "Steps", "Loss", "Ended"], stages),
        Table("Result", ["Result", "Value"], rows, remark if result.shots else ""),
    )
    return [table for table in tables if table.rows]


def search_headline(result: DisentangleResult) -> str:
    source = "the exact simulator" if result.shots is None else f"{result.shots:,} shots"
    method = f"{result.method}, r = {result.repeats}" if result.repeats else result.method or "not begun"
    return f"{qubit_count(result.qubits)} by disentangling ({method}), from {source}"


def adaptive_figures(result: AdaptiveResult, data: PlotData) -> list[Figure]:
    figures = []
    for index, (name, (shots, values)) in enumerate(result.reported.items()):
        layout = {"xaxis": axis("data shots"), "yaxis": axis(html.escape(name))}
        trace = line(html.escape(name), shots, values, SERIES[0]) | {"y": values}
        figures.append(
            Figure(f"reported-{index}", name, "As the run's own script reports it.", [trace], layout)
        )
    clouds = iq_clouds(result, data.preview)
    return [*figures, clouds] if clouds else figures


def adaptive_tables(result: AdaptiveResult) -> list[Table]:
    rows = [[name, f"{values[-1]:.6g}"] for name, (_, values) in result.reported.items()]
    return [Table("Reported", ["Reported", "Latest"], rows)] if rows else []
