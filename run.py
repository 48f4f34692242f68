#!/usr/bin/env python3
"""Run tomolab from a checkout, building .venv first if it is missing or stale.

python3 run.py ARGS           tomolab ARGS
python3 run.py test [--slow]  the tests; other arguments go to pytest
python3 run.py lint           ruff, mypy, import-linter, mkdocs and, if it is on the PATH, Biome
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
FOLDERS = ("analysis", "drivers", "lab", "mock_instruments", "station_configs")


def install(extra: str = "") -> None:
    """Bring .venv up to date. A stamp for each extra records what it was installed from."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("constraints.txt", "pyproject.toml"))
    wanted = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"tomolab-{extra}.stamp"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {VENV}; the first time takes a few minutes.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(VENV, with_pip=True, clear=True, symlinks=os.name != "nt")
    project = f".[aer,studies,{extra}]" if extra else ".[aer,studies]"
    pip = [str(PYTHON), "-m", "pip", "install", "-c", "constraints.txt", "-e", project]
    done = subprocess.run(pip, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}\npip could not install tomolab; its output is above.")
    for name in {extra, ""}:
        (VENV / f"tomolab-{name}.stamp").write_text(wanted)


def lint() -> int:
    # mypy and editors can't follow setuptools' package-dir, so they get the installed layout as links.
    links = ROOT / ".typing" / "tomolab"
    links.mkdir(parents=True, exist_ok=True)
    for name in FOLDERS:
        if not (links / name).is_symlink():
            (links / name).symlink_to(Path("..", "..", name), target_is_directory=True)
    checks = [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]]
    checks.append(["mkdocs", "build"])
    checks.append(["mypy", "--platform", "win32", "--cache-dir", ".mypy_cache/win32"])
    commands = [[str(BIN / tool), *args] for tool, *args in checks]
    if biome := shutil.which("biome"):
        commands.append([biome, "lint", "--error-on-warnings"])
    else:
        print("Biome is not on the PATH, so the monitor's JavaScript is not linted.", file=sys.stderr)
    check = partial(subprocess.run, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(check, commands))
    sys.stdout.buffer.writelines(result.stdout for result in results)
    return max(abs(result.returncode) for result in results)


def hand_over(*args: str) -> int:
    """Run a module with the Python of .venv, in place of this process where the system allows that."""
    command = [str(PYTHON), "-P", "-m", *args]
    if os.name != "nt":
        os.execv(PYTHON, command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C reaches the child, which cleans up.
    return subprocess.call(command)


def main(args: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("tomolab needs Python 3.11 or later.")
    if args[:1] == ["test"]:
        install("test")
        os.chdir(ROOT)
        # The tests start hundreds of processes, and under PYTHONDONTWRITEBYTECODE each would compile afresh.
        subprocess.call([str(PYTHON), "-m", "compileall", "-q", *FOLDERS])
        # Ordered by their number of tests, the long files would come last and leave a core idle.
        return hand_over("pytest", "--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder", *args[1:])
    if args[:1] == ["lint"]:
        install("lint")
        return lint()
    install()
    return hand_over("tomolab.lab", *args)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
