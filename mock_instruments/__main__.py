"""Serves a rack for a parent process.

Reads the `simulation:` section as one line of JSON, answers with one line that holds the addresses or the
problems, and stops when standard input closes, which it also does when the parent dies.
"""

import gc
import json
import os
import sys

from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from tomolab.mock_instruments._rack import MockRack


def main() -> int:
    try:
        rack = MockRack(json.loads(sys.stdin.readline()), keep_log=False)
    except ValidationError as error:
        print(json.dumps({"problems": json.loads(error.json(include_url=False, include_context=False))}))
        return 2
    except ValueError as error:
        print(json.dumps({"problems": [{"type": "value_error", "loc": [], "msg": str(error)}]}))
        return 2
    threadpool_limits(1)
    sys.setswitchinterval(0.0005)  # replies must not wait behind the physics
    gc.freeze()
    print(json.dumps({"addresses": rack.addresses, "control_port": rack.control_port}), flush=True)
    sys.stdin.read()
    rack._remove_files()
    os._exit(0)  # nothing else outlives the process, so don't wait for a burst to finish


if __name__ == "__main__":
    sys.exit(main())
