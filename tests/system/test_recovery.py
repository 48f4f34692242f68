import contextlib
import json
import random
import time

import psutil
import pytest

from tests.bench import station_text
from tests.commands import background, eventually, gone, serving, tomolab, tomolab_json
from tests.sizes import sized
from tomolab.lab import Client, ServiceError
from tomolab.lab._store import Store


def contents(records):
    return [record.settings.tobytes() + record.outcomes.tobytes() for record in records]


def test_after_kill_9_the_run_is_whole_exports_and_resumes_to_the_shot(tmp_path):
    data = "--data", tmp_path
    with (
        serving("transmon5", tmp_path, "--no-monitor", "--paced") as (process, _),
        Client(data=tmp_path) as client,
    ):
        run, waiting = client.submit("bell", 60_500), client.submit("bell", 1000)
        next(each for each in client.estimates(run) if "rnn" in each["estimates"])
        acknowledged = contents(client.records(run))
        children = psutil.Process(process.pid).children()
        process.kill()
    eventually(lambda: all(map(gone, children)), 10)
    row = Store(tmp_path).describe(run)
    assert row["status"] == "interrupted"
    assert (
        tomolab_json("export", run, "--to", tmp_path / "x.csv", *data)["shots"]
        == row["shots"]
        >= 1953 * len(acknowledged)
    )
    with Store(tmp_path).open(run) as file:
        assert "rnn/shared" in file.live_arrays()
    result = tomolab_json("resume", run, *data)
    assert (result["status"], result["shots"]) == ("complete", 60_500)
    assert result["fidelity"]["value"] == pytest.approx(result["truth"]["fidelity"], abs=0.03)
    with Store(tmp_path).open(run) as file:
        assert contents(batch.record() for batch in file)[: len(acknowledged)] == acknowledged
    assert [Store(tmp_path).describe(waiting)[key] for key in ("status", "shots")] == ["paused", 0]


def test_a_model_restarts_from_its_checkpoint():
    import numpy as np

    from tests.oracles import Experiment, noisy, random_vector
    from tomolab.analysis import Analysis, FitOptions

    record = Experiment(noisy(random_vector(3, 0), 0.1)).drawn(20_000, np.random.default_rng(0))

    def after(steps, checkpoints):
        analysis = Analysis(FitOptions(models=("rnn",)))
        analysis.restore(checkpoints)
        analysis.add(record)
        analysis.work(steps)
        return analysis.current().estimates["rnn"]

    trained = after(200, {})
    assert (
        after(1, {"rnn": trained.weights}).figures["held_out_nll"]
        <= trained.figures["held_out_nll"]
        < after(1, {}).figures["held_out_nll"]
    )


@pytest.mark.slow
@pytest.mark.essential
def test_a_fault_turns_the_other_drives_off_and_keeps_bias_and_data(tmp_path):
    with background("mock", "transmon5") as mocks, background("mock", "transmon5") as doomed:
        addresses = json.loads(mocks.stdout.readline()) | {
            "pump": json.loads(doomed.stdout.readline())["pump"]
        }
        changes = {f"instruments.{name}.address": address for name, address in addresses.items()}
        changes |= {"simulation": None, "instruments.pump.init": {"timeout": 0.5}}
        (tmp_path / "rack.yaml").write_text(station_text(changes))
        with (
            serving(tmp_path / "rack.yaml", tmp_path, "--no-monitor", "--workers", 0),
            Client(data=tmp_path) as client,
        ):
            assert (
                "is held by"
                in tomolab("check", tmp_path / "rack.yaml", "--data", tmp_path / "other", status=1).stderr
            )
            run = client.submit("bell", 10**7)
            eventually(lambda: client.progress(run)["shots"])
            doomed.terminate()
            doomed.wait()
            client.abort(run)
            progress = eventually(lambda: (now := client.progress(run))["status"] != "running" and now)
        assert (progress["status"], progress["shots"] > 0) == ("failed", True)
        assert "pump" in progress["error"]
        assert "pump" in tomolab("off", tmp_path / "rack.yaml", "--data", tmp_path, status=1).stderr
        (tmp_path / "rack.yaml").write_text(
            station_text(changes | {"instruments.pump.address": addresses["carrier"]})
        )
        from tomolab.lab._station.rack import Rack
        from tomolab.lab._station.station_file import Station

        with contextlib.closing(Rack(Station.load(tmp_path / "rack.yaml"))) as rack:
            assert [rack.get(path) for path in ("xy_awg.ch1.state", "carrier.status", "q3_bias.output")] == [
                0,
                False,
                "on",
            ]


@pytest.mark.slow
@pytest.mark.essential
def test_kills_lose_and_double_no_acknowledged_shot(tmp_path):
    chance, acknowledged, run = random.Random(0), [], None
    victims = sized(["service"] * 7 + ["worker-0"] * 6 + ["mocks"] * 7, ["service", "worker-0", "mocks"] * 2)
    chance.shuffle(victims)
    shots = sized(450_500, 150_500)
    while True:
        with (
            serving("transmon5", tmp_path, "--no-monitor", "--paced") as (process, _),
            Client(data=tmp_path, timeout_s=60) as client,
        ):
            run = run or client.submit("bell", shots)
            while victims:
                before = client.progress(run)["shots"]

                def moving(before=before, run=run, client=client):
                    client.resume(run)
                    return client.progress(run)["shots"] > before

                eventually(moving)
                time.sleep(chance.random())
                acknowledged += contents(client.records(run, len(acknowledged)))
                victim = victims.pop()
                psutil.Process(
                    process.pid if victim == "service" else client.status()["processes"][victim]
                ).kill()
                if victim == "service":
                    break
                with contextlib.suppress(ServiceError):
                    eventually(lambda: victim != "mocks" or client.progress(run)["status"] == "failed")  # noqa: B023
            else:
                client.resume(run)
                result, stored = client.wait(run, 600).summary, contents(client.records(run))
                break
    assert (result["status"], result["shots"], result["estimates"]["rnn"]["shots"]) == (
        "complete",
        shots,
        shots,
    )
    assert stored[: len(acknowledged)] == acknowledged
    assert len(set(stored)) == len(stored) == sized(226, 76)
