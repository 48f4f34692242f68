"""Runs the `tomolab` command as a user would."""

import contextlib
import json
import subprocess
import sys
import time

import psutil

COMMAND = [sys.executable, "-P", "-m", "tomolab.lab"]


def tomolab(*arguments, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def tomolab_json(*arguments, **options):
    return json.loads(tomolab(*arguments, "--json", **options).stdout)


@contextlib.contextmanager
def background(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def eventually(condition, timeout_s=90):
    """The first true value of a condition that another process brings about."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def serving(station, folder, *arguments):
    """`tomolab serve`, with its process and what it announced."""
    with background("serve", station, "--data", folder, "--json", *arguments, stderr=None) as process:
        yield process, json.loads(process.stdout.readline())
