import pytest
from threadpoolctl import threadpool_limits

from tests.bench import Bench


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the long statistical, kill and soak tests")
    parser.addoption("--golden", choices=["exact", "write"], help="see tests/golden/test_golden.py")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        for item in items:
            if "slow" in item.keywords:
                item.add_marker(pytest.mark.skip(reason="needs --slow"))


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="module")
def bench():
    """The shipped transmon station, open on mocks in this process."""
    with Bench() as opened:
        yield opened
