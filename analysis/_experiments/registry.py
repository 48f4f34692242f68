"""Leads from a kind of record, or from a result, to its experiment."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from tomolab.analysis._core import RECORD_KINDS, InputError, Record
from tomolab.analysis._experiments.protocol import Experiment
from tomolab.analysis._results import ExperimentResult

_GROUP = "tomolab.experiments"
_TELLING_FIELDS_OF_FORMAT_1 = {
    "steps": "calibration",
    "stages": "disentangle",
    "reported": "adaptive",
    "family": "family",
    "scans": "nmr",
    "efficiency": "light",
}


@cache
def find_experiment(name: str) -> Experiment[Any]:
    """By its own name, or by that of a kind of record."""
    registered = entry_points(group=_GROUP)
    if name not in registered.names:
        raise InputError(
            f"No experiment is installed for {name!r}; there are {', '.join(sorted(registered.names))}."
        )
    experiment: Experiment[Any] = registered[name].load()
    return experiment


def record_type(kind: str) -> type[Record]:
    """A kind of record that ships with this package, or one that a plugin's experiment brings."""
    if kind in RECORD_KINDS:
        return RECORD_KINDS[kind]
    records = find_experiment(kind).records if kind in entry_points(group=_GROUP).names else ()
    for record in records:
        if record.kind == kind:
            return record
    raise InputError(f"Unknown kind of record {kind!r}; there are {', '.join(RECORD_KINDS)}.")


def parse_result(summary: Mapping[str, object]) -> ExperimentResult:
    name = summary.get("experiment") or _experiment_of_format_1(summary)
    result: ExperimentResult = find_experiment(str(name)).result.model_validate(summary)
    return result


def _experiment_of_format_1(summary: Mapping[str, object]) -> str:
    """The migration of results that don't name their experiment."""
    return next((name for field, name in _TELLING_FIELDS_OF_FORMAT_1.items() if field in summary), "qubits")


def result_schema() -> dict[str, Any]:
    """The JSON Schema of result.json, for all the experiments that are installed."""
    types = {find_experiment(name).result for name in entry_points(group=_GROUP).names}
    ordered = sorted(types, key=lambda each: each.__name__)
    references, schema = models_json_schema(
        [(each, "validation") for each in ordered], title="tomolab result"
    )
    cases = [
        references[each, "validation"]
        | {"properties": {"experiment": {"const": each().experiment}}, "required": ["experiment"]}
        for each in ordered
    ]
    return {"$schema": GenerateJsonSchema.schema_dialect, "oneOf": cases} | schema
