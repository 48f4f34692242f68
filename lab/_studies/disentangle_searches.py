"""The searches that the disentangling paper's table and figures need."""

import sys
from itertools import product
from typing import NamedTuple

from tomolab.analysis import disentangle
from tomolab.analysis._results import DisentangleResult
from tomolab.lab._offline import dask_map

_OPTIMISERS = ("adam", "lbfgs")
_LOSSES = (1e-2, 1e-3, 1e-4)
_REPEATS = (2, 3, 4, 5, 6, 8)
_DISCRETE_STATES = 10


class SearchTask(NamedTuple):
    """The arguments of `disentangle`."""

    state: str
    seed: int
    method: str = "variational"
    repeats: int | None = 5
    loss: float | None = None
    optimiser: str = "lbfgs"
    all_at_once: bool = False


class Scheme(NamedTuple):
    """A row of Table I."""

    optimiser: str
    all_at_once: bool = False
    family: str = "uniform"

    @property
    def label(self) -> str:
        label = f"{'All at once' if self.all_at_once else 'In stages'}, {self.optimiser}"
        return f"{label}, a Haar state" if self.family == "haar" else label


Outcomes = dict[SearchTask, DisentangleResult]


class Plan(NamedTuple):
    schemes: dict[Scheme, SearchTask]
    """Table I."""
    example: SearchTask
    """Fig. 3, the course of one search."""
    by_loss: dict[float, dict[int, list[SearchTask]]]
    """Fig. 4: several states for each loss and size."""
    discrete: list[SearchTask]
    """States that are made of the gates from which reinforcement learning chooses."""
    generic: SearchTask
    """Fig. 6: reinforcement learning on the paper's random state."""
    by_depth: dict[tuple[str, int], dict[int, SearchTask]]
    """Fig. 9: for each optimiser and size, a search at each number of repeats."""

    @classmethod
    def of(cls, qubits: int, states: int, seed: int) -> "Plan":
        def task(size: int, index: int = 0, family: str = "uniform") -> SearchTask:
            return SearchTask(f"{family}:{size}@{100 * seed + index}", seed + index)

        def learning(index: int, family: str) -> SearchTask:
            return task(5, index, family)._replace(method="reinforce", repeats=None)

        schemes = [Scheme(optimiser, at_once) for optimiser, at_once in product(_OPTIMISERS, (False, True))]
        schemes.append(Scheme("lbfgs", family="haar"))
        return cls(
            schemes={
                scheme: task(qubits, 0, scheme.family)._replace(
                    optimiser=scheme.optimiser, all_at_once=scheme.all_at_once
                )
                for scheme in schemes
            },
            example=task(min(5, qubits))._replace(optimiser="adam"),
            by_loss={
                loss: {
                    size: [task(size, index)._replace(loss=loss) for index in range(states)]
                    for size in range(2, qubits + 1)
                }
                for loss in _LOSSES
            },
            discrete=[learning(index, "discrete") for index in range(_DISCRETE_STATES)],
            generic=learning(0, "uniform"),
            by_depth={
                (optimiser, size): {
                    repeats: task(size)._replace(optimiser=optimiser, repeats=repeats) for repeats in _REPEATS
                }
                for optimiser, size in product(_OPTIMISERS, sorted({min(6, qubits), qubits}))
            },
        )

    def carry_out(self, scheduler: str | None) -> Outcomes:
        tasks = [self.example, *self.schemes.values()]
        tasks += [task for by_repeats in self.by_depth.values() for task in by_repeats.values()]
        tasks += [task for by_size in self.by_loss.values() for states in by_size.values() for task in states]
        tasks += [*self.discrete, self.generic]
        print(f"Running {len(tasks)} searches.", file=sys.stderr)
        with dask_map(scheduler) as mapper:
            return dict(zip(tasks, mapper(_search, tasks), strict=True))


def _search(task: SearchTask) -> DisentangleResult:
    return DisentangleResult.model_validate(disentangle(**task._asdict()).summary)
