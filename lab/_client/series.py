"""The results of a sweep."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tomolab.analysis import InputError, Interval, Result
from tomolab.analysis._core import Array
from tomolab.analysis._experiments import Undecided, as_html, as_text
from tomolab.analysis._report import GREEN, error_bars, interval_columns, number, with_systematic_text
from tomolab.analysis._results import Plot, Plots, Table, asked_for
from tomolab.lab._core import REPEAT, Point

if TYPE_CHECKING:
    import xarray

Quantity = str | Callable[[Array], float]
TRUTH = "true_fidelity"
_UNIT_OF_SUFFIX = {"s": "s", "hz": "Hz", "v": "V", "rad": "rad", "dbm": "dBm"}
_MISSING = Interval.without_ends(np.nan)


def axis_title(path: str) -> str:
    """A name such as delay_s becomes "delay (s)"."""
    quantity, _, suffix = path.rpartition("_")
    return f"{quantity} ({_UNIT_OF_SUFFIX[suffix]})" if quantity and suffix in _UNIT_OF_SUFFIX else path


class Series(list[Result]):
    """A list with a result for each point of a sweep. A notebook shows it as a table."""

    def __init__(self, sweep: str, points: Iterable[Point], results: Iterable[Result]) -> None:
        super().__init__(results)
        self.id = sweep
        """`load_sweep` and the command line find the sweep by it."""
        self.points = list(points)
        """For each result, the value of each swept parameter."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Series, (self.id, self.points, list(self))

    @property
    def parameters(self) -> list[str]:
        """The names of what was swept. The last is `repeat`, if the sweep was taken several times."""
        return list(self.points[0])

    def intervals(self, quantity: Quantity) -> list[Interval]:
        """For each point, a quantity of `Result.quantity` or a function of `Result.interval`.

        A point whose data don't give it has NaN.
        """
        found, reason = [], None
        is_stored = isinstance(quantity, str) and any(quantity in result.quantities for result in self)
        for result in self:
            try:
                if is_stored or not result.typed.amount:
                    found.append(result.quantities.get(str(quantity), _MISSING))
                else:
                    found.append(
                        result.quantity(quantity) if isinstance(quantity, str) else result.interval(quantity)
                    )
            except Undecided as error:
                found.append(_MISSING)
                reason = error
        if reason is not None and all(each is _MISSING for each in found):
            raise reason
        return found

    def to_xarray(self, *quantities: str) -> "xarray.Dataset":
        """A dimension for each parameter. Each quantity has its interval beside it, as NAME_low and NAME_high.

        It has all that the results hold, and any further `quantities` that `Result.quantity` can compute.
        """
        import xarray

        axes = {name: list(dict.fromkeys(point[name] for point in self.points)) for name in self.parameters}
        places = [tuple(axes[name].index(point[name]) for name in axes) for point in self.points]
        if len(set(places)) < len(places):  # A value was given twice, so there is no grid.
            axes, places = {"point": list(range(len(self)))}, [(index,) for index in range(len(self))]

        def on_grid(values: Sequence[Any] | Array, empty: Any) -> tuple[list[str], Array]:
            grid = np.full([len(each) for each in axes.values()], empty, np.asarray(values).dtype)
            grid[tuple(np.transpose(places))] = values
            return list(axes), grid

        variables = {}
        for name in dict.fromkeys([*(name for result in self for name in result.quantities), *quantities]):
            intervals = self.intervals(name)
            value, low, high = interval_columns("value", intervals).values()
            variables[name] = on_grid(value, np.nan)
            if not np.isnan(low).all():
                variables |= {f"{name}_low": on_grid(low, np.nan), f"{name}_high": on_grid(high, np.nan)}
            bounds = np.array([each.systematic for each in intervals], float)
            if not np.isnan(bounds).all():
                variables[f"{name}_systematic"] = on_grid(bounds, np.nan)
        typed = [result.typed for result in self]
        variables |= {
            "shots": on_grid([each.amount for each in typed], 0),
            "run": on_grid([each.run for each in typed], ""),
            "status": on_grid([each.status for each in typed], ""),
        }
        others = {name: on_grid([point[name] for point in self.points], np.nan) for name in self.parameters}
        facts = {
            "sweep": self.id,
            "station": typed[0].station,
            "state": typed[0].state,
            "simulated": int(typed[0].simulated),
        }
        return xarray.Dataset(variables, others | axes, facts)

    def plot(self, quantity: Quantity | None = None, against: str | None = None) -> Any:
        """A matplotlib figure of a quantity with its 95% intervals, against a parameter.

        By default that is the first quantity that was asked for, or else the fidelity, against the first parameter.
        """
        return self._plot(quantity or next(iter(self._shown_quantities()), "fidelity"), against).figure()

    def _curves(self, against: str) -> dict[str, list[int]]:
        """The points of each curve. Those of one curve have the same value of each other parameter."""
        curves: dict[str, list[int]] = {}
        for index, point in enumerate(self.points):
            label = ", ".join(
                f"{name} = {value:g}" for name, value in point.items() if name not in (against, REPEAT)
            )
            curves.setdefault(label, []).append(index)
        return curves

    def _plot(self, quantity: Quantity, against: str | None = None) -> Plot:
        against = against or self.parameters[0]
        if against not in self.parameters:
            raise InputError(f"This sweep has no parameter {against!r}. It has {', '.join(self.parameters)}.")
        name = (
            quantity
            if isinstance(quantity, str)
            else getattr(quantity, "__name__", "value").replace("<lambda>", "value")
        )
        columns = interval_columns("value", self.intervals(quantity))
        x, curves = np.array([point[against] for point in self.points]), self._curves(against)
        truth = (
            [each.value for each in self.intervals(TRUTH)]
            if name == "fidelity" and self._has(TRUTH)
            else None
        )

        def draw(figure: Any) -> None:
            axes = figure.add_subplot(xlabel=axis_title(against), ylabel=name.replace(":", " of ", 1))
            for label, rows in curves.items():
                error_bars(
                    axes,
                    x[rows],
                    {key: column[rows] for key, column in columns.items()},
                    "value",
                    label=label,
                )
            if truth is not None:
                axes.plot(x, truth, "x", color=GREEN, markersize=4, label="simulated truth")
            if len(curves) > 1 or truth is not None:
                axes.legend()

        return Plot(
            {name: [point[name] for point in self.points] for name in self.parameters} | columns, draw
        )

    def _plots(self) -> Plots:
        """By names that can be those of files."""
        names = self._shown_quantities()
        return {
            name
            if re.fullmatch(r"\w+", name)
            else f"{re.sub(r'[^0-9A-Za-z]+', '-', name)[:40].strip('-')}-{number}": partial(self._plot, name)
            for number, name in enumerate(names, 1)
        }

    def _has(self, name: str) -> bool:
        return any(name in result.quantities for result in self)

    def _shown_quantities(self) -> list[str]:
        asked = [name for result in self for name in asked_for(result.typed)]
        usual = ["fidelity" if self._has("fidelity") else "mpo.fidelity", "wigner_origin"]
        return [name for name in dict.fromkeys(asked + usual) if self._has(name)]

    @property
    def _title(self) -> str:
        return f"{self[0].typed.state} on {self[0].typed.station}"

    def _table(self) -> Table:
        titles = {"fidelity": "Fidelity", "raw_fidelity": "Raw", TRUTH: "Simulated truth"}
        names = [name for name in dict.fromkeys([*self._shown_quantities(), *titles]) if self._has(name)]
        rows = []
        for point, result in zip(self.points, self, strict=True):
            known, typed = result.quantities, result.typed
            cells = [
                number(known[name].value)
                if name == TRUTH and name in known
                else with_systematic_text(known.get(name))
                for name in names
            ]
            rows.append([*(f"{value:g}" for value in point.values()), *cells, str(typed.run), typed.status])
        header = [*self.parameters, *(titles.get(name, name) for name in names), "Run", "Status"]
        return Table("Series", header, rows, "95% intervals. A raw value is not corrected for readout.")

    def _warnings(self) -> list[str]:
        """Each once, with the number of points that have it."""
        runs: dict[str, list[str]] = {}
        for result in self:
            for text in filter(None, [result.typed.error, *result.warnings]):
                runs.setdefault(text, []).append(str(result.typed.run))
        return [
            f"{f'Run {ids[0]}' if len(ids) == 1 else f'{len(ids)} points'}: {text}"
            for text, ids in runs.items()
        ]

    def _shown(self) -> tuple[str, list[Table], list[str]]:
        simulated = ", simulated" if self[0].typed.simulated else ""
        return f"{self.id}: {self._title}{simulated}", [self._table()], self._warnings()

    def __repr__(self) -> str:
        return as_text(*self._shown())

    def _repr_html_(self) -> str:
        return as_html(*self._shown())
