"""Child processes that stop when their standard input closes: on a message, or because the parent died."""

import contextlib
import os
import socket
import subprocess
import sys
import threading


class Child:
    def __init__(
        self, module: str, *arguments: str, read_output: bool = False, listener: socket.socket | None = None
    ) -> None:
        # In a group of its own, a child doesn't get the terminal's Ctrl-C before the drives are off.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE if read_output else subprocess.DEVNULL,
            text=True,
            pass_fds=[listener.fileno()] if listener and os.name != "nt" else [],
            start_new_session=os.name != "nt",
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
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
