"""What a sweep saves between its points changes neither their shots nor their snapshots."""

import numpy as np
import pytest

from tests.stations import acquired, records_of, station
from tomolab.lab import RunRequest, load_run
from tomolab.lab._core import SweepPlan

PUMP = "readout.pump_dbm"
CIRCUIT = 'OPENQASM 3; include "stdgates.inc"; input float theta; qubit[2] q; ry(theta) q[0]; cx q[0], q[1];'


def test_a_point_is_the_run_that_it_would_be_alone(tmp_path):
    with station("transmon5", tmp_path) as client:
        usual_dbm = client.calibration()["values"]["readout"]["pump_dbm"]
        axes = {"theta": [0.3, 2.0], PUMP: [usual_dbm, usual_dbm - 0.25]}
        plan = SweepPlan.of(RunRequest.of(CIRCUIT, shots=1200, seed=3), axes)
        runs = client._submit_sweep(plan)
        assert [acquired(client, run)["status"] for run in runs] == ["complete"] * 4
        for run, request in list(zip(runs, plan.requests, strict=True))[2:]:
            for in_sweep, alone in zip(client.records(run), records_of(client, request), strict=True):
                assert np.array_equal(in_sweep.outcomes, alone.outcomes)
    pumps = [load_run(run, tmp_path).snapshot["instruments"]["pump"]["parameters"] for run in runs]
    assert [pump["power"]["value"] for pump in pumps] == pytest.approx(axes[PUMP] * 2, abs=0.01)
    assert all(pump["status"]["value"] for pump in pumps)
