import pytest

from tests.soak import MISHAPS, Soak


@pytest.mark.slow
@pytest.mark.essential
def test_a_short_soak_loses_and_doubles_no_acknowledged_shot(tmp_path):
    soak = Soak(tmp_path, seed=0)
    assert soak.run(20)["analyses given up"] == 0
    assert soak.happened.keys() == MISHAPS.keys()
