"""A long run uploads once, and keeps the rack playing."""

from collections import Counter

import numpy as np
import pytest

from tests.bench import Bench, only_q4_and_q5
from tomolab.analysis import State
from tomolab.drivers import MissedTrigger
from tomolab.drivers._awg_lists import AWGLists
from tomolab.lab import RunRequest


def programs(plan, left):
    found = []
    while left:
        program, shots = plan.program(len(found), left)
        found.append(program)
        left -= shots
    return found


@pytest.mark.parametrize(("burst_shots", "tables"), [(2000, 1), (243, 1), (100, 3)])
def test_the_tables_that_recur_have_each_basis_equally_often(burst_shots, tables):
    with Bench({"acquisition.burst_shots": burst_shots}) as bench:
        plan = bench.platform.plan(RunRequest(state=State.parse("ghz:5"), shots=9720), bench.calibration)
    bursts = programs(plan, 9720)
    assert len({burst.order.tobytes() for burst in bursts}) == tables
    bases = Counter(np.concatenate([burst.order[~burst.is_reference] for burst in bursts]).tolist())
    assert bases == dict.fromkeys(range(243), 40)


def test_a_long_run_uploads_one_table_and_gives_the_shots_asked_for(monkeypatch):
    uploads = []
    upload = AWGLists.upload_sequence
    monkeypatch.setattr(
        AWGLists, "upload_sequence", lambda awg, *args: uploads.append(awg.name) or upload(awg, *args)
    )
    with Bench(only_q4_and_q5({"acquisition.burst_shots": 200})) as bench:
        plan = bench.start("bell", shots=650)
        bursts = programs(plan, 650)
        records = [bench.platform.execute(*pair) for pair in zip(bursts, [*bursts[1:], None], strict=True)]
        assert bench.platform.playing_s == pytest.approx(plan.cost().duration_s)
    assert sorted(uploads) == ["control_awg", "xy_awg"]
    assert [record.size for record in records] == [171, 171, 171, 137]
    assert not np.array_equal(records[0].outcomes, records[1].outcomes)


def test_the_next_burst_plays_while_the_last_is_read_and_gives_way_to_a_repeat():
    with Bench({"simulation.transmon.trajectories": 64}) as bench:
        plan = bench.start("bell")
        first, second = (plan.program(batch, 200)[0] for batch in (0, 1))
        bench.platform.execute(first, second)
        assert bench.rack.get("control_awg.run_state") != "Stopped"
        bench.mocks.inject("miss_trigger", "xy_awg", after=5)
        with pytest.raises(MissedTrigger):
            bench.platform.execute(first, second)
        for burst in (first, second):
            references = bench.platform.execute(burst).with_role(1)
            assert (references.outcomes == references.prepared).mean() > 0.9
        assert bench.rack.get("control_awg.run_state") == "Stopped"
