"""An experiment with its own kind of record: how many photons a detector counted in each pulse."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from tomolab.analysis import (
    Analyser,
    Experiment,
    ExperimentResult,
    Figure,
    FitOptions,
    InputError,
    PlotData,
    Readout,
    Record,
    State,
    Table,
)

Counts = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class PhotonCounts(Record):
    kind: ClassVar[str] = "photon_counts"
    unit: ClassVar[str] = "pulses"
    photons: Counts

    @property
    def size(self) -> int:
        return len(self.photons)


class CountingResult(ExperimentResult):
    experiment: str = "photon_counts"
    qubits: int | None = None
    mandel_q: float | None = None
    """The variance over the mean, less 1. It is 0 for a laser, and below 0 only for non-classical light."""
    histogram: tuple[int, ...] = ()


class CountingAnalyser(Analyser[Counts, CountingResult]):
    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        super().__init__(options, target, readout, live)
        self._photons = np.zeros(0, np.int64)

    @property
    def size(self) -> int:
        return len(self._photons)

    def add(self, record: Record) -> None:
        if not isinstance(record, PhotonCounts):
            raise InputError(f"These {record.kind} can't join photon counts.")
        self._photons = np.append(self._photons, record.photons)

    def evidence(self, final: bool) -> tuple[Counts | None, list[str]]:
        if not self._photons.any():
            return None, ["No photon was counted. Is the shutter closed?"]
        return self._photons, []

    def default_models(self, evidence: Counts) -> tuple[str, ...]:
        return ("poisson",)

    def measured(self, evidence: Counts | None, final: bool) -> CountingResult:
        if evidence is None:
            return CountingResult(shots=self.size)
        mandel_q = evidence.var() / evidence.mean() - 1
        return CountingResult(
            shots=len(evidence), mandel_q=mandel_q, histogram=np.bincount(evidence).tolist()
        )


def headline(result: CountingResult) -> str:
    return f"{result.shots:,} pulses"


def tables(result: CountingResult) -> list[Table]:
    rows = [
        [f"Mean photons, by {name}", f"{each.mean_photons:.3f}"] for name, each in result.estimates.items()
    ]
    if result.mandel_q is not None:
        rows.append(["Mandel Q", f"{result.mandel_q:.3f}"])
    return [Table("Photon counts", ["Photon counts", "Value"], rows)]


def figures(result: CountingResult, data: PlotData) -> list[Figure]:
    bars = {"type": "bar", "y": list(result.histogram)}
    layout = {"xaxis": {"title": {"text": "photons"}}, "yaxis": {"title": {"text": "pulses"}}}
    return [Figure("counts", "Photon counts", "As they were counted.", [bars], layout)]


PHOTON_COUNTING = Experiment(CountingResult, headline, tables, figures, CountingAnalyser, (PhotonCounts,))
