"""A state of light in figures for print."""

from functools import partial
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, as_matrix
from tomolab.analysis._experiments import PlotData, best_matrix, name_with_a_matrix
from tomolab.analysis._report.light import wigner_ticks
from tomolab.analysis._report.print.matrices import MOST_HINTON_LEVELS, hinton
from tomolab.analysis._report.style import BLUE
from tomolab.analysis._results import LightResult, Plot, Plots
from tomolab.analysis._states import wigner, with_levels


def light_plots(result: LightResult, data: PlotData) -> Plots:
    if (name := name_with_a_matrix(result.best, data.estimates)) is None:
        return {}
    rho = best_matrix(name, data.estimates)
    plots: Plots = {"wigner": partial(_wigner, rho), "photons": partial(_photons, rho, data.target)}
    if len(rho) <= MOST_HINTON_LEVELS:
        plots["hinton"] = partial(hinton, rho, [str(photons) for photons in range(len(rho))], " (photons)")
    return plots


def _wigner(rho: Array) -> Plot:
    ticks = wigner_ticks(rho)
    values = wigner(rho, ticks, ticks)
    limit = np.abs(values).max()

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(xlabel="x", ylabel="p")
        extent = [ticks[0], ticks[-1]] * 2
        style = {"cmap": "RdBu", "vmin": -limit, "vmax": limit, "interpolation": "bicubic"}
        figure.colorbar(axes.imshow(values, origin="lower", extent=extent, **style), label="W(x, p)")

    x, p = np.meshgrid(ticks, ticks)
    return Plot({"x": x.ravel(), "p": p.ravel(), "wigner": values.ravel()}, draw)


def _photons(rho: Array, target: Array | None) -> Plot:
    columns = {"photons": np.arange(len(rho)), "estimate": rho.diagonal().real}
    if target is not None:
        columns["target"] = as_matrix(with_levels(target, len(rho))).diagonal().real

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(xlabel="photon number", ylabel="probability")
        axes.bar(columns["photons"], columns["estimate"], color=BLUE, label="estimate")
        if target is not None:
            axes.bar(columns["photons"], columns["target"], fill=False, linewidth=0.6, label="target")
            axes.legend()
        axes.locator_params(axis="x", integer=True)

    return Plot(columns, draw)
