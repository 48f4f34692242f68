"""The homodyne station from the command line, and its twin's honesty."""

import numpy as np
import pytest

from tests.commands import tomolab, tomolab_json
from tests.stations import acquired, records_of, station
from tomolab.analysis import InputError, fit

COHERENT = "coherent:1+1.2j"


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with station("homodyne", tmp_path_factory.mktemp("homodyne")) as opened:
        yield opened


def moments(records):
    """The coherent amplitude, and the variance around it."""
    phases, values = (
        np.concatenate([getattr(each, name) for each in records]) for name in ("phases_rad", "values")
    )
    design = np.sqrt(2) * np.column_stack([np.cos(phases), np.sin(phases)])
    parts = np.linalg.lstsq(design, values)[0]
    return complex(*parts), np.var(values - design @ parts)


@pytest.mark.slow
def test_a_cat_is_negative_once_corrected_and_its_export_fits_again(tmp_path):
    result = tomolab_json(
        "run", "homodyne", "--state", "cat:1.85", "--out", "out", "--no-monitor", cwd=tmp_path
    )
    assert (result["shots"], result["simulated"], result["warnings"]) == (50_000, True, [])
    assert result["truth"]["fidelity"] == pytest.approx(1)
    origin, best = result["wigner_origin"], result["estimates"][result["best"]]
    assert origin["low"] <= -1 / np.pi + 1e-6 < origin["high"] < 0
    assert best["wigner_origin"] < -0.15 < -0.03 < best["uncorrected"]["wigner_origin"]
    assert best["fidelity"] > 0.75
    assert "Wigner function" in (tmp_path / "out" / "report.html").read_text()
    tomolab("export", "last", "--to", "q.csv", cwd=tmp_path)
    again = tomolab_json("fit", "q.csv", "--efficiency", 0.62, "--model", "maxlik", cwd=tmp_path)
    assert again["wigner_origin"] == pytest.approx(result["wigner_origin"], abs=1e-3)


def test_the_phase_comes_from_the_fringe_and_the_scale_from_the_vacuum(client):
    amplitude, variance = moments(
        records_of(client, COHERENT, shots=9600, overrides={"volts_per_turn": 6.6, "scale_v": 0.1})
    )
    assert (amplitude, variance) == (
        pytest.approx(0.62**0.5 * (1 + 1.2j), abs=0.03),
        pytest.approx(0.5, abs=0.025),
    )


def test_a_wrong_temporal_mode_is_a_loss(client):
    amplitude, _ = moments(records_of(client, COHERENT, shots=4800, overrides={"mode_centre_s": 124e-9}))
    assert amplitude == pytest.approx(3 * np.exp(-2) * 0.62**0.5 * (1 + 1.2j), abs=0.04)


@pytest.mark.parametrize("state", ["thermal:0.5", "squeezed:3", "fock:0.6,0.8j", "even-cat:1.2j,2"])
def test_each_kind_of_state_comes_back(client, state):
    summary = fit(records_of(client, state, shots=12_000), state, efficiency=0.62, models=("maxlik",)).summary
    assert summary["estimates"]["maxlik"]["fidelity"] > 0.9


@pytest.mark.parametrize(
    ("changes", "message"), [({"scale_v": 0.005}, "clipped"), ({"volts_per_turn": 2.0}, "no steady fringe")]
)
def test_a_bad_setting_fails_the_run_and_shuts_the_light(client, changes, message):
    progress = acquired(client, client.submit(COHERENT, overrides=changes))
    assert (progress["status"], progress["shots"], message in progress["error"]) == ("failed", 0, True)
    assert client.get("source.output") == "off"


def test_impossible_requests_are_named(client):
    for state, fields, message in (
        ("bell", {}, "state of qubits"),
        (COHERENT, {"herald": True}, "not for a homodyne station"),
        (COHERENT, {"overrides": {"centre_v": 4.0}}, "piezo.voltage"),
    ):
        with pytest.raises(InputError, match=message):
            client.submit(state, **fields)
