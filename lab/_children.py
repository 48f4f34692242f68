"""Child processes that stop when their standard input closes: on a message, or because the parent died."""

import contextlib
import os
import subprocess
import sys
import threading


class Child:
    def __init__(self, module: str, *arguments: str, read_output: bool = False) -> None:
        # In a group of its own, a child doesn't get the terminal's Ctrl-C before the drives are off.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if read_output else subprocess.DEVNULL,
            text=True,
            start_new_session=os.name != "nt",
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def tell(self, line: str) -> None:
        assert self.process.stdin is not None
        with contextlib.suppress(OSError):
            self.process.stdin.write(line + "\n")
            self.process.stdin.flush()

    def read_line(self, timeout_s: float) -> str:
        """The next line of output; empty if the child died or was silent for too long."""
        assert self.process.stdout is not None
        deadline = threading.Timer(timeout_s, self.process.kill)
        deadline.start()
        try:
            return str(self.process.stdout.readline())
        finally:
            deadline.cancel()

    def stop(self) -> None:
        for pipe in (self.process.stdin, self.process.stdout):
            if pipe is not None:
                with contextlib.suppress(OSError):
                    pipe.close()
        try:
            self.process.wait(3)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
