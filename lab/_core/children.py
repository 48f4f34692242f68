"""Child processes that stop when their standard input closes: on a message, or because the parent died."""

import contextlib
import logging
import os
import socket
import subprocess
import sys
import threading
from typing import IO

log = logging.getLogger(__name__)
_LONGEST_LINE = 10_000


def _interpreter() -> tuple[str, dict[str, str] | None]:
    """The program to start, and its environment if that isn't ours.

    In a virtual environment on Windows, python.exe is a launcher that starts the interpreter as a second process.
    We need the interpreter's own id, to share a socket with it and to end it. So we start it as the launcher would.
    """
    base = getattr(sys, "_base_executable", sys.executable)
    if sys.platform == "win32" and base != sys.executable:
        return base, os.environ | {"__PYVENV_LAUNCHER__": sys.executable}
    return sys.executable, None


def _copy_to_log(name: str, errors: IO[str]) -> None:
    with errors:
        while line := errors.readline(_LONGEST_LINE):
            log.warning("%s: %s", name, line.rstrip())


class Child:
    """With `log_as`, what the child writes to standard error goes into our log under that name."""

    def __init__(
        self,
        module: str,
        *arguments: str,
        read_output: bool = False,
        listener: socket.socket | None = None,
        log_as: str | None = None,
    ) -> None:
        program, environment = _interpreter()
        # In a group of its own, a child doesn't get the terminal's Ctrl-C before the drives are off.
        self.process = subprocess.Popen(
            [program, "-P", "-X", "faulthandler", "-m", module, *arguments],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if read_output else subprocess.DEVNULL,
            stderr=subprocess.PIPE if log_as else None,
            text=True,
            errors="replace",
            pass_fds=[listener.fileno()] if listener and os.name != "nt" else [],
            start_new_session=os.name != "nt",
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        if log_as:
            threading.Thread(
                target=_copy_to_log, args=(log_as, self.process.stderr), name=log_as, daemon=True
            ).start()
        if listener is not None:
            share = getattr(listener, "share", None)  # Windows hands a socket over as bytes.
            self.tell(share(self.process.pid).hex() if share else str(listener.fileno()))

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

    def stop(self, within_s: float = 3) -> None:
        for pipe in (self.process.stdin, self.process.stdout):
            if pipe is not None:
                with contextlib.suppress(OSError):
                    pipe.close()
        try:
            self.process.wait(within_s)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def leave_with_parent() -> None:
    """In a child: end the process at once when standard input closes."""

    def wait() -> None:
        while os.read(0, 4096):
            pass
        os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def inherited_listener() -> socket.socket:
    """In a child: the socket that its parent gave as `listener`."""
    line = sys.stdin.readline()
    from_share = getattr(socket, "fromshare", None)
    return from_share(bytes.fromhex(line)) if from_share else socket.socket(fileno=int(line))
