"""The same seeds give the same results as when the files beside this one were written. Fields may be added.

`--golden write` writes them again, after a change that is meant to alter a result. `--golden exact` compares
every digit and the terminal's text too, which holds only on the processor that wrote them.
"""

import json
from pathlib import Path

import pytest

from tests.golden.cases import CASES, IN_CLOSED_FORM, outcome

PATH_OF_A_SEARCH = {"best", "mixture", "shares", "growth", "learning_curve", "held_out_by_size", "curves"}
"""Which of these exist, and their lengths, depend on how a search went."""
HEADLINE_FIGURES = {"fidelity", "raw_fidelity", "truth", "readout", "wigner_origin", "qubits", "found"}


def leaves(value, path=()):
    if isinstance(value, dict | list) and value:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


@pytest.mark.parametrize(
    "case",
    [
        case
        if case in IN_CLOSED_FORM
        else pytest.param(case, marks=[pytest.mark.slow, pytest.mark.essential])
        for case in CASES
    ],
)
def test_the_same_seed_gives_the_same_result(case, tmp_path, request):
    mode, path = request.config.getoption("--golden"), Path(__file__).with_name(f"{case.__name__}.json")
    found = outcome(case, tmp_path)
    if mode == "write":
        path.write_text(json.dumps(found, separators=(",", ":")) + "\n")
    golden = json.loads(path.read_text())
    expected, values = dict(leaves(golden["result"])), dict(leaves(found["result"]))
    if mode == "exact":
        assert {key: values.get(key, "missing") for key in expected} == expected
        assert found["terminal"] == golden["terminal"]
        return
    expected = {key: value for key, value in expected.items() if PATH_OF_A_SEARCH.isdisjoint(key)}
    assert expected.keys() - values.keys() == set()
    if case not in IN_CLOSED_FORM:
        expected = {key: value for key, value in expected.items() if key[0] in HEADLINE_FIGURES}
    tolerance = {"rel": 1e-3, "abs": 1e-4} if case in IN_CLOSED_FORM else {"rel": 0.05, "abs": 0.03}
    for key, value in expected.items():
        assert values[key] == (pytest.approx(value, **tolerance) if isinstance(value, float) else value), key
