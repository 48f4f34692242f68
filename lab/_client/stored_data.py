"""Gives a stored result its data again, when a further quantity is asked of it."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path

from tomolab.analysis import Analysis, InputError, Result
from tomolab.analysis._experiments import Quantities
from tomolab.lab._client.archive import archive_at


@dataclass(frozen=True)
class RunPlace:
    """A store, or the service that has one."""

    data: Path | None = None
    address: str | None = None
    keys: str | Path | None = None

    def with_data(self, result: Result) -> Result:
        return replace(result, _data=_Loader(self, result.summary["run"]))


@dataclass(frozen=True)
class _Loader:
    place: RunPlace
    run: str

    def __call__(self) -> Quantities | None:
        place = self.place
        with (
            contextlib.closing(archive_at(place.data, place.address, place.keys)) as archive,
            archive.open(self.run) as file,
        ):
            if file.info.kind != "tomography":
                return None
            recipe = file.recipe
            if recipe.reclassify:
                raise InputError(
                    "This result is of shots that were classified again. Ask the result of `fit()` instead."
                )
            skipped = file.marked_batches() if recipe.skip_marked else set()
            analysis = Analysis(
                recipe.options,
                recipe.target,
                recipe.readout.readout() if recipe.readout else None,
                live=False,
            )
            for batch in file:
                if batch.header.sequence not in skipped:
                    analysis.add(batch.record())
        return analysis._quantities()
