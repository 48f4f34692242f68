"""A lab's own platform with typed options, for which the example plugin's coin stands."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from tests.stations import records_of, station
from tomolab.analysis import InputError, State
from tomolab.lab import Client, RunRequest, Station
from tomolab.lab._service import service
from tomolab.lab._store import Store

PLUGIN = Path(__file__).parents[3] / "examples" / "plugin" / "tomolab_example"


@pytest.fixture
def coin(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "load_platform", runpy.run_path(PLUGIN / "platform.py")["CoinPlatform"])
    with (
        service.Service(Station.load(PLUGIN / "coin.yaml"), Store(tmp_path), workers=0) as running,
        Client(running.address, timeout_s=60) as client,
    ):
        yield client


@pytest.mark.parametrize(("options", "expected"), [({}, 0), ({"flip_probability": 0.3}, 0.3)])
def test_an_option_reaches_the_platform(coin, options, expected):
    records = records_of(coin, "zero:1", shots=6000, seed=1, platform_options=options)
    read_in_z = np.concatenate([record.outcomes[record.settings == 0] for record in records])
    assert read_in_z.mean() == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"flip_probabilty": 0.1}, "no option 'flip_probabilty'. Did you mean flip_probability?"),
        ({"flip_probability": 2}, "Platform option flip_probability: .* less than or equal to 1"),
        ({"flip_probability": "often"}, "Platform option flip_probability: .* valid number"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_queued(coin, tmp_path, options, message):
    for call in (coin.submit, coin.dry_run):
        with pytest.raises(InputError, match=message):
            call("zero:1", 100, platform_options=options)
    assert not Store(tmp_path).ids()


def test_a_platform_that_declares_no_options_takes_none(tmp_path):
    with station("register", tmp_path) as client, pytest.raises(InputError, match="no options of its own"):
        client.submit("bell", 100, platform_options={"flip_probability": 0.1})


@pytest.mark.parametrize("value", [b"bytes", 1j, {1, 2}, float("nan")])
def test_options_are_json(value):
    with pytest.raises(ValidationError):
        RunRequest(state=State.parse("bell"), platform_options={"any": value})
