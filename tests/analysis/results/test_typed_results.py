"""result.json is the dump of a frozen type, and its published schema is that type's."""

import json
from pathlib import Path

import jsonschema
import pytest
from pydantic import ValidationError

from tomolab.analysis import InputError, Result, Shots, fit, result_schema, save_result, simulate

ROOT = Path(__file__).parents[3]
PUBLISHED = ROOT / "docs" / "result.schema.json"
EXPERIMENTS = {
    "adaptive": "adaptive",
    "calibration": "calibration",
    "disentangled_exactly": "disentangle",
    "disentangled_from_shots": "disentangle",
    "family": "family",
    "light": "light",
    "nmr": "nmr",
}
GOLDEN = sorted((ROOT / "tests" / "golden").glob("*.json"))


@pytest.fixture
def result():
    return fit(
        Shots.from_outcomes(simulate("bell", 500, "pauli6", seed=0), "pauli6"), "bell", models=["linear"]
    )


def test_the_published_schema_is_current():
    assert json.loads(PUBLISHED.read_text()) == result_schema(), "Write it again, as docs/formats.md says."


@pytest.mark.parametrize("path", GOLDEN, ids=lambda path: path.stem)
def test_a_result_that_names_no_experiment_keeps_every_field_and_fits_the_schema(path):
    old = json.loads(path.read_text())["result"]
    old.pop("experiment", None)
    typed = Result(old, {}).typed
    summary = json.loads(json.dumps(typed.as_summary()))
    assert typed.experiment == EXPERIMENTS.get(path.stem, "qubits")
    assert not typed.model_extra
    assert {key: summary[key] for key in old} == old
    jsonschema.validate(summary, result_schema())


def test_the_schema_and_the_type_refuse_a_wrong_field(result):
    wrong = result.summary | {"fidelity": {"value": "high", "low": 0, "high": 1, "kind": "fixed"}}
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(wrong, result_schema())
    with pytest.raises(ValidationError, match=r"fidelity\.value"):
        _ = Result(wrong, {}).typed


def test_a_typed_result_is_frozen(result):
    assert (result.typed.kind, result.typed.fidelity.value) == (
        "tomography",
        result.summary["fidelity"]["value"],
    )
    with pytest.raises(ValidationError, match="frozen"):
        result.typed.shots = 1


def test_a_users_own_fields_are_saved(result, tmp_path):
    result.summary["fridge_mk"] = 12
    save_result(result, tmp_path, [{"shots": 500, "fidelity": result.summary["fidelity"], "estimates": {}}])
    assert json.loads((tmp_path / "result.json").read_text())["fridge_mk"] == 12


def test_a_result_of_a_plugin_that_is_not_installed_says_so(result):
    with pytest.raises(InputError, match="No experiment is installed for 'ramsey'"):
        _ = Result(result.summary | {"experiment": "ramsey"}, {}).typed
