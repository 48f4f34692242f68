"""The NMR station from the command line, and its twin's honesty."""

import json
import shutil
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
import xarray

from tests.commands import background, tomolab, tomolab_json
from tests.stations import acquired, records_of, station
from tomolab.analysis import InputError, State, f1, fidelity, fit
from tomolab.analysis._core import DATA, to_coefficients
from tomolab.analysis._core.paulis import SIGMA
from tomolab.analysis._readers import BrukerSeries
from tomolab.analysis._readers.bruker.readouts import readout_set, visible_strings
from tomolab.lab._store import Store

STATE = "ground:4"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nmr")
    result = tomolab_json(
        "run", "nmr4", "--state", STATE, "--data", folder, "--out", folder / "out", "--no-monitor"
    )
    return folder, result, folder / "stations" / "nmr4" / "bruker" / result["run"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("again")


@pytest.fixture(scope="module")
def client(run, folder):
    shutil.copytree(run[0] / "stations" / "nmr4" / "pulses", folder / "stations" / "nmr4" / "pulses")
    with station("nmr4", folder) as opened:
        yield opened


@pytest.mark.slow
@pytest.mark.essential
def test_the_state_is_found_with_its_lost_signal_and_no_shots(run):
    folder, result, _ = run
    assert (result["shots"], result["scans"], result["simulated"], result["warnings"]) == (None, 40, True, [])
    assert min(result["deviation"]["f1"], result["deviation"]["grape_fidelity"]) > 0.99
    assert 0.03 < result["deviation"]["lost_signal"] < 0.15
    assert result["fidelity"]["value"] == pytest.approx(result["truth"]["fidelity"], abs=0.02)
    assert fidelity(np.load(folder / "out" / "local" / "rho.npy"), State.parse(STATE).array()) > 0.98
    assert result["lines"]["offsets_hz"] == pytest.approx([-7530.4, 5312.2, 3099.8, 7529.7], abs=0.01)
    assert "Spectrum and fit" in (folder / "out" / "report.html").read_text()
    assert tomolab_json("runs", "--data", folder)["runs"][0]["shots"] is None


@pytest.mark.slow
@pytest.mark.essential
def test_the_bruker_folders_give_the_same(run):
    _, result, series = run
    again = tomolab_json("fit", series, "--target", STATE)
    assert (again["simulated"], again["deviation"]["f1"]) == (
        True,
        pytest.approx(result["deviation"]["f1"], abs=1e-5),
    )
    records = [BrukerSeries.open(series).read(each) for each in BrukerSeries.open(series).acquired()]
    offset = abs(records[0].signals).max() * (1 - 2j)
    shifted = fit([replace(each, signals=each.signals + offset) for each in records], STATE).summary
    assert (shifted["fidelity"]["value"], shifted["warnings"]) == (
        pytest.approx(again["fidelity"]["value"], abs=1e-4),
        [],
    )
    peaks = tomolab_json("spectrum", series / "1")["peaks"]
    assert len(peaks) == 32
    assert min(peak["ppm"] for peak in peaks) == pytest.approx((1709.6 - 25.07) / 100.6128, abs=0.002)
    assert "one data set" in tomolab("fit", series / "1", status=2).stderr


@pytest.mark.slow
def test_watching_follows_a_folder_as_it_fills(run, tmp_path):
    _, result, series = run
    with background("fit", tmp_path, "--watch", "--target", STATE, "--model", "linear", "--json") as watcher:
        assert "thermal reference" in watcher.stderr.readline()
        for number in (1, 2, 3):
            shutil.copytree(series / str(number), tmp_path / str(number))
        next(line for line in watcher.stderr if "of 64 terms" in line)
        shutil.copytree(series / "4", tmp_path / "4", ignore=shutil.ignore_patterns("fid"))
        (tmp_path / "4" / "fid").write_bytes((series / "4" / "fid").read_bytes()[:5000])
        next(line for line in watcher.stderr if "cut off" in line)
        for number in range(4, 21):
            shutil.copytree(series / str(number), tmp_path / str(number), dirs_exist_ok=True)
        assert f'"scans": {result["scans"]}' in watcher.communicate(timeout=120)[0]


@pytest.mark.slow
@pytest.mark.essential
def test_traces_export(run, tmp_path):
    tomolab("export", "last", "--data", run[0], "--format", "netcdf", "--to", tmp_path / "run.nc")
    with xarray.open_dataset(tmp_path / "run.nc") as data:
        assert (data.sizes["row"], str(data["role"].values[0]), str(data["readout"].values[0])) == (
            20 * 32768,
            "thermal",
            "YYYY",
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["run.csv", "run.nc", "run.db", "run.run"])
def test_each_export_gives_the_same_fidelity(run, tmp_path, name):
    own = json.loads(tomolab("show", "last", "--data", run[0], "--json").stdout)["result"]
    tomolab("export", "last", "--data", run[0], "--to", tmp_path / name)
    again = json.loads(tomolab("fit", tmp_path / name, "--target", own["target"], "--json").stdout)
    assert again["fidelity"] == pytest.approx(own["fidelity"], abs=1e-4)


@pytest.fixture(scope="module")
def pseudo_pure(client):
    return records_of(client, "zero:4", seed=0)


@pytest.mark.slow
@pytest.mark.essential
def test_the_pseudo_pure_state_is_its_own_reference(pseudo_pure):
    summary = fit(pseudo_pure, "zero:4", models=("linear",)).summary
    assert summary["deviation"]["f1"] > 0.987
    assert 0.99 < summary["fidelity"]["low"] < 1 < summary["fidelity"]["high"] < 1.01
    assert not summary["warnings"]


@pytest.mark.slow
@pytest.mark.essential
def test_a_reference_that_shows_half_of_its_strings_widens_every_interval(pseudo_pure):
    """The series has YIII alone, whose strings are 1% below the mean of all."""
    summary = fit(pseudo_pure[:-3], "zero:4", models=("linear",), purities=[(0, 1, 2, 3)]).summary
    for interval in (summary["fidelity"], summary["purities"]["0,1,2,3"]):
        assert interval["low"] < 1 < interval["value"] - 0.005
    assert not summary["warnings"]


@pytest.mark.slow
@pytest.mark.essential
def test_a_fidelity_above_one_warns(pseudo_pure):
    louder = [
        replace(each, signals=1.02 * each.signals) if each.role[0] == DATA else each for each in pseudo_pure
    ]
    assert any("above 1" in text for text in fit(louder, "zero:4", models=("linear",)).warnings)


@pytest.mark.slow
@pytest.mark.essential
def test_the_intervals_hold_the_twins_truth(client, folder):
    strings = ["".join(letters) for letters in product("IXYZ", repeat=4)][1:]
    fidelity_errors, strings_covered = [], []
    for seed in range(6):
        run = acquired(client, client.submit(STATE, seed=seed))["run"]
        with Store(folder).open(run) as file:
            truth = file.get_arrays("truth")["rho"]
        summary = fit(list(client.records(run)), STATE, models=("linear",), paulis=strings).summary
        found = summary["fidelity"]
        assert found["high"] - found["low"] < 0.014
        fidelity_errors.append(
            (found["value"] - fidelity(truth, State.parse(STATE).array())) / found["error"]
        )
        for string, true in zip(strings, to_coefficients(truth)[1:], strict=True):
            strings_covered.append(
                summary["expectations"][string]["low"] < true < summary["expectations"][string]["high"]
            )
    assert np.sqrt(np.mean(np.square(fidelity_errors))) < 1.55  # the 97.5% point for six normal errors
    assert 0.92 < np.mean(strings_covered) < 0.99


@pytest.mark.slow
def test_local_values_take_fewer_scans_whatever_the_gain_but_need_the_right_pulse(run, client):
    usual, quiet, wrong = (
        fit(records_of(client, STATE, terms="local", seed=0, overrides=changes), STATE, models=("local",))
        for changes in ({}, {"receiver_gain": 3.0}, {"pulse_90_s": 8.5e-6})
    )
    assert usual.summary["scans"] < run[1]["scans"] / 2
    assert f1(usual.rho, np.linalg.eigh(np.load(run[0] / "out" / "mle" / "rho.npy"))[1][:, -1]) > 0.979
    assert quiet.rho == pytest.approx(usual.rho, abs=1e-4)
    assert wrong.summary["deviation"]["f1"] < 0.9
    assert any("pulse calibration" in text for text in wrong.warnings)


@pytest.mark.slow
@pytest.mark.essential
@pytest.mark.parametrize(
    ("state", "fields", "message"),
    [
        ("ghz:3", {}, "the molecule has 4"),
        (STATE, {"shots": 100}, "takes --scans"),
        (STATE, {"overrides": {"pulse_90_s": 30e-6}}, "rf_power"),
    ],
)
def test_impossible_requests_are_named(client, state, fields, message):
    with pytest.raises(InputError, match=message):
        client.submit(state, **fields)


@pytest.mark.parametrize(("spins", "bodies", "rank", "most"), [(4, 4, 255, 15), (4, 2, 66, 6), (2, 2, 15, 5)])
def test_readout_sets_have_full_rank_by_matrices(spins, bodies, rank, most):
    def product(matrices):
        return matrices[0] if len(matrices) == 1 else np.kron(matrices[0], product(matrices[1:]))

    labels, seen = readout_set(spins, bodies), set()
    for label in labels:
        turns = np.array(["IXY".index(letter) for letter in label])
        pulse = product([(SIGMA[0] - 1j * SIGMA[turn]) / (2**0.5 if turn else 1 - 1j) for turn in turns])
        for after, before, sign in zip(
            visible_strings(0 * turns)[0].reshape(-1, spins),
            visible_strings(turns)[0].reshape(-1, spins),
            visible_strings(turns)[1].ravel(),
            strict=True,
        ):
            assert np.allclose(pulse.conj().T @ product(SIGMA[after]) @ pulse, sign * product(SIGMA[before]))
            seen |= {tuple(before)} if np.count_nonzero(before) <= bodies else set()
    assert (len(seen), len(labels) <= most) == (rank, True)
