"""Which of the stored runs to list."""

from fnmatch import fnmatchcase

from pydantic import NonNegativeInt, PositiveInt

from tomolab.analysis._core import Model
from tomolab.lab._store.folder import Store
from tomolab.lab._store.listing import Listing


class RunFilter(Model):
    tags: tuple[str, ...] = ()
    """A run must have all of them."""
    state: str | None = None
    """A name, a family such as ghz, or a pattern with *."""
    station: str | None = None
    status: str | None = None
    since_s: float | None = None
    before_s: float | None = None

    def passes(self, run: Listing) -> bool:
        if run["status"] == "damaged":
            return self == RunFilter(status="damaged")
        tags = {tag.casefold() for tag in run.get("tags", ())}
        return (
            all(tag.casefold() in tags for tag in self.tags)
            and (self.state is None or _is_named(run["state"], self.state) or self.state == run["status"])
            and self.station in (None, run["station"])
            and self.status in (None, run["status"])
            and (self.since_s is None or run["created_s"] >= self.since_s)
            and (self.before_s is None or run["created_s"] < self.before_s)
        )


def _is_named(state: str, wanted: str) -> bool:
    state, wanted = state.casefold(), wanted.casefold()
    return wanted in (state, state.partition(":")[0], state.rpartition(".")[0]) or fnmatchcase(state, wanted)


def find_runs(
    store: Store, wanted: RunFilter, first: NonNegativeInt = 0, most: PositiveInt | None = None
) -> tuple[list[Listing], int]:
    """A page of the runs that pass, newest first, and how many there are on all pages."""
    ids = store.ids()
    if wanted == RunFilter():
        return store.listings(ids[first:][:most]), len(ids)
    found = list(filter(wanted.passes, store.listings(ids)))
    return found[first:][:most], len(found)
