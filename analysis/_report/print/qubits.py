"""A state of qubits in figures for print."""

from functools import partial
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, as_matrix, pauli_string, qubits_of, reduced_state, to_coefficients
from tomolab.analysis._experiments import PlotData, best_matrix, name_with_a_matrix
from tomolab.analysis._report.learned import learned_state
from tomolab.analysis._report.print.matrices import MOST_CITY_LEVELS, MOST_HINTON_LEVELS, city, hinton
from tomolab.analysis._report.print.parts import label_ticks
from tomolab.analysis._report.style import BLUE, GREY, ORANGE, RED
from tomolab.analysis._results import NmrResult, Plot, Plots, QubitResult

_MOST_BARS = 32
_SPHERE_COLUMNS = 5
_SPHERE_IN = 1.35


def qubit_plots(result: QubitResult, data: PlotData) -> Plots:
    plots: Plots = {}
    target = None if data.target is None else as_matrix(data.target)
    if (name := name_with_a_matrix(result.best, data.estimates)) is not None:
        rho = best_matrix(name, data.estimates)
        labels = [f"{index:0{result.qubits}b}" for index in range(len(rho))]
        if len(rho) <= MOST_CITY_LEVELS:
            plots["city"] = partial(city, rho, target, labels)
        if len(rho) <= MOST_HINTON_LEVELS:
            plots["hinton"] = partial(hinton, rho, labels)
        plots |= {
            "paulis": partial(_paulis, rho, target),
            "bloch": partial(_bloch, rho, target, result.names),
        }
    if (errors := learned_state(result).error_by_qubit) is not None:
        plots["errors"] = partial(_error_map, errors, result.names)
    if isinstance(result, NmrResult) and data.curves:
        plots["spectrum"] = partial(_spectrum, data.curves, result.names)
    return plots


def _paulis(rho: Array, target: Array | None) -> Plot:
    """All strings or, if there are too many, those that are largest in the state or in the target."""
    values = {"estimate": to_coefficients(rho)} | (
        {} if target is None else {"target": to_coefficients(target)}
    )
    sizes = np.abs(list(values.values())).max(0)[1:]
    shown = 1 + np.sort(np.argsort(-sizes, kind="stable")[:_MOST_BARS])
    strings = [pauli_string(int(index), qubits_of(len(rho))) for index in shown]
    values = {name: each[shown] for name, each in values.items()}

    def draw(figure: Any) -> None:
        label = (
            "Pauli string"
            if len(shown) == len(sizes)
            else f"the {len(shown)} largest of {len(sizes):,} Pauli strings"
        )
        axes = figure.add_subplot(xlabel=label, ylabel="expectation value", ylim=(-1.08, 1.08))
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.bar(range(len(shown)), values["estimate"], color=BLUE, label="estimate")
        if target is not None:
            axes.bar(range(len(shown)), values["target"], fill=False, linewidth=0.6, label="target")
            figure.legend(loc="outside upper right", ncols=2)
        label_ticks(axes.xaxis, strings)

    return Plot({"pauli": strings, **values}, draw)


def _bloch(rho: Array, target: Array | None, names: list[str]) -> Plot:
    def vectors(state: Array) -> Array:
        return np.array([to_coefficients(reduced_state(state, [qubit]))[1:] for qubit in range(len(names))])

    found = {"": vectors(rho)} | ({} if target is None else {"target_": vectors(target)})
    columns = min(len(names), _SPHERE_COLUMNS)
    rows = -(-len(names) // columns)

    def draw(figure: Any) -> None:
        for index, name in enumerate(names):
            axes = figure.add_subplot(
                rows, columns, index + 1, aspect="equal", xlim=(-1.4, 1.4), ylim=(-1.3, 1.3)
            )
            _sphere(axes, f"{name}, length {np.linalg.norm(found[''][index]):.2f}")
            tip = _projected(found[""][index])
            axes.plot([0, tip[0]], [0, tip[1]], color=BLUE, linewidth=1.6)
            axes.plot(*tip, "o", color=BLUE, markersize=4, label=None if index else "estimate")
            if target is not None:
                style = {"markersize": 7, "fillstyle": "none", "label": None if index else "target"}
                axes.plot(*_projected(found["target_"][index]), "o", color=ORANGE, **style)
        figure.legend(loc="outside lower center", ncols=2)

    table = {
        f"{part}{letter}": each[:, axis] for part, each in found.items() for axis, letter in enumerate("xyz")
    }
    return Plot({"qubit": names, **table}, draw, (max(columns, 1.6) * _SPHERE_IN, rows * _SPHERE_IN + 0.45))


def _projected(vectors: Array) -> Array:
    """Seen from 25 degrees beside the x axis, and from 20 degrees above the equator."""
    azimuth, elevation = np.radians([25, 20])
    right = [-np.sin(azimuth), np.cos(azimuth), 0]
    up = [-np.cos(azimuth) * np.sin(elevation), -np.sin(azimuth) * np.sin(elevation), np.cos(elevation)]
    return np.asarray(np.array([right, up]) @ vectors)


def _sphere(axes: Any, title: str) -> None:
    angles = np.linspace(0, 2 * np.pi, 80)
    circle = np.array([np.cos(angles), np.sin(angles), 0 * angles])
    for outline in (circle[:2], _projected(circle)):
        axes.plot(*outline, color=GREY, linewidth=0.5)
    for letter, direction, distance in zip("xyz", np.eye(3), (1.45, 1.28, 1.22), strict=True):
        axes.plot(*_projected(np.outer(direction, [-1, 1])), color=GREY, linewidth=0.4, linestyle=":")
        axes.text(*_projected(distance * direction), letter, ha="center", va="center")
    axes.set_title(title)
    axes.set_axis_off()


def _error_map(errors: list[float], names: list[str]) -> Plot:
    def draw(figure: Any) -> None:
        axes = figure.add_subplot(xlabel="qubit", ylabel="depolarizing probability (%)")
        axes.bar(range(len(errors)), 100 * np.array(errors), color=RED)
        label_ticks(axes.xaxis, names, 16)

    return Plot({"qubit": names, "error": errors}, draw)


def _spectrum(curves: dict[str, Array], names: list[str]) -> Plot:
    spins, points = curves["hz"].shape
    names = names if len(names) == spins else [f"spin {index}" for index in range(spins)]
    measured, fitted = curves["spectrum"], curves["spectrum"] - curves["residual"]

    def draw(figure: Any) -> None:
        for index, axes in enumerate(figure.subplots(1, spins, sharey=True, squeeze=False)[0]):
            axes.plot(curves["hz"][index], measured[index], color=BLUE, label=None if index else "measured")
            axes.plot(
                curves["hz"][index],
                fitted[index],
                color=ORANGE,
                linewidth=0.5,
                label=None if index else "fit",
            )
            axes.set(title=names[index], ylabel=None if index else "absorption, of the thermal line")
            axes.invert_xaxis()
            axes.locator_params(axis="x", nbins=3)
        figure.supxlabel("frequency from the carrier (Hz)", fontsize="medium")
        figure.legend(loc="outside upper right", ncols=2)

    table = {"hz": curves["hz"].ravel(), "measured": measured.ravel(), "fit": fitted.ravel()}
    return Plot({"spin": np.repeat(names, points), **table}, draw, (7.0, 2.4))
