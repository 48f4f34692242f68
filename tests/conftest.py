import pytest
from threadpoolctl import threadpool_limits

from tests.bench import Bench
from tests.public_data import WHY

NEEDS_SLOW = "needs --slow"
EXPECTED_SKIPS = (NEEDS_SLOW, WHY)


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the long statistical, kill and soak tests")
    parser.addoption(
        "--strict-skips",
        action="store_true",
        help="fail if a test is skipped for a reason that is not expected",
    )
    parser.addoption("--golden", choices=["exact", "write"], help="see tests/golden/test_golden.py")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        for item in items:
            if "slow" in item.keywords:
                item.add_marker(pytest.mark.skip(reason=NEEDS_SLOW))


def pytest_sessionfinish(session):
    if not session.config.getoption("--strict-skips") or hasattr(session.config, "workerinput"):
        return  # The workers of pytest-xdist leave this to the process that started them.
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    for report in terminal.stats.get("skipped", []):
        _, _, message = report.longrepr
        reason = message.removeprefix("Skipped: ")
        if reason not in EXPECTED_SKIPS:
            terminal.write(f"\nUnexpected skip of {report.nodeid}: {reason}", red=True)
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def _nothing_in_the_users_home(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="module")
def bench():
    """The shipped transmon station, open on mocks in this process."""
    with Bench() as opened:
        yield opened


@pytest.fixture
def browser():
    from tests.browser import launched

    with launched() as chromium:
        yield chromium
