"""Divides what the user named into the sets that are each fitted by themselves."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tomolab.analysis import InputError, Quadratures, Record, Shots
from tomolab.analysis._core import PAULI
from tomolab.lab._export import ExportedRun
from tomolab.lab._offline.request import FitRequest
from tomolab.lab._offline.sources import AnySource, PathOrRun, ReadFile, read_file

_ONE_SETTING = "It has only one basis or phase, and was fitted by itself. If the sources are settings of one state, give --merge."


class DataSet(NamedTuple):
    sources: list[AnySource]
    name: str
    """The file or the run."""
    group: str | None = None
    """The sheet, or the value of the column --by."""
    warnings: tuple[str, ...] = ()


def data_sets(sources: Sequence[PathOrRun], request: FitRequest, merge: bool) -> Iterator[DataSet]:
    """Unless they are merged, a file is read only when its turn comes."""
    if request.layout.by is not None and not all(map(_is_a_file, sources)):
        raise InputError("--by divides the rows of a file. Leave it out for runs and Bruker series.")
    if merge:
        yield from _merged(sources, request)
        return
    for source in sources:
        if not isinstance(source, Path) or source.is_dir():
            yield DataSet([source], _name(source))
            continue
        records = read_file(source, request)
        are_several = len(sources) > 1 or (len(records) > 1 and request.layout.by is None)
        for record in records:
            assert record.reading is not None
            group = " ".join(filter(None, (record.reading.part, record.reading.group))) or None
            warnings = (_ONE_SETTING,) if are_several and _has_one_setting(record) else ()
            yield DataSet([ReadFile(source, [record])], str(source), group, warnings)


def _merged(sources: Sequence[PathOrRun], request: FitRequest) -> Iterator[DataSet]:
    name = _name(sources[0]) if len(sources) == 1 else f"{_name(sources[0])} and {len(sources) - 1} more"
    if request.layout.by is None:
        yield DataSet(list(sources), name)
        return
    groups: dict[str | None, dict[int, ReadFile]] = {}
    for place, path in enumerate(sources):
        assert isinstance(path, Path)
        for record in read_file(path, request):
            assert record.reading is not None
            files = groups.setdefault(record.reading.group, {})
            files.setdefault(place, ReadFile(path, [])).records.append(record)
    for group, files in groups.items():
        yield DataSet(list(files.values()), name, group)


def _name(source: PathOrRun) -> str:
    return source.run if isinstance(source, ExportedRun) else str(source)


def _is_a_file(source: PathOrRun) -> bool:
    return isinstance(source, Path) and not source.is_dir()


def _has_one_setting(record: Record) -> bool:
    if isinstance(record, Quadratures):
        return not np.ptp(record.phases_rad)
    return isinstance(record, Shots) and record.povm == PAULI and not np.ptp(record.settings, axis=0).any()
