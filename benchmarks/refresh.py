"""Runs studies or benchmarks, and keeps what each gave in latest/NAME.json. tables.py puts that into the manual.

python benchmarks/refresh.py transmon-scaling sweep
"""

import json
import subprocess
import sys
import time
from pathlib import Path

from tomolab.lab._studies import Settings, run_study

FOLDER = Path(__file__).parent
LATEST = FOLDER / "latest"
STUDY_OPTIONS: dict[str, dict[str, int]] = {
    "transmon-scaling": {},
    "transmon-ghz": {},
    "nmr-experiment": {},
    "nmr-local": {"repeats": 5000, "max_qubits": 7},
    "homodyne": {},
    "disentangle": {},
    "lm-family": {},
    "lm-noise": {"max_qubits": 10},
    "lm-scaling": {"max_qubits": 40},
}
"""Where a study's default is smaller than the paper's size, these come nearer to it on two cores."""


def study(name: str) -> dict[str, object]:
    options = STUDY_OPTIONS[name]
    sizes = {"repeats": None, "max_qubits": None, "shots": None} | options
    found = run_study(name, Settings(seed=0, scheduler=None, paper=False, **sizes))
    flags = [f"--{option.replace('_', '-')} {value}" for option, value in options.items()]
    return {
        "command": " ".join(["tomolab reproduce", name, *flags]),
        "summary": found.summary,
        "tables": [table._asdict() for table in found.tables],
    }


def benchmark(name: str) -> dict[str, object]:
    output = subprocess.check_output([sys.executable, FOLDER / f"{name}.py"], text=True)
    return {"command": f"python benchmarks/{name}.py", "output": output.splitlines()}


def main() -> None:
    LATEST.mkdir(exist_ok=True)
    for name in sys.argv[1:]:
        started_s = time.monotonic()
        content = study(name) if name in STUDY_OPTIONS else benchmark(name)
        (LATEST / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n", "utf-8")
        print(f"{name} took {time.monotonic() - started_s:.0f} s.", flush=True)


if __name__ == "__main__":
    main()
