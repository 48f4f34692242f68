"""The port to which clients connect. It passes their bytes on to ZeroMQ, and hangs up on one who sends too many.

ZeroMQ limits only a message's single frames, and collects any number of them before it shows the first.
"""

import asyncio
import contextlib
import socket
import threading
from collections.abc import Callable

_CHUNK_BYTES = 1 << 20


class Doorway:
    """A client may send `most_bytes` without being answered. Beyond that, `on_excess` is called."""

    def __init__(
        self, listener: socket.socket, inner_port: int, most_bytes: int, on_excess: Callable[[], None]
    ) -> None:
        self._listener = listener
        self._inner_port = inner_port
        self._most_bytes = most_bytes
        self._on_excess = on_excess
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self.thread = threading.Thread(target=self._run, name="doorway", daemon=True)
        self.thread.start()

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):  # The loop has ended already.
            self._loop.call_soon_threadsafe(self._closing.set)
        self.thread.join()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        server = await asyncio.start_server(self._relay, sock=self._listener, limit=_CHUNK_BYTES)
        await self._closing.wait()
        server.close()

    async def _relay(self, from_client: asyncio.StreamReader, to_client: asyncio.StreamWriter) -> None:
        unanswered = 0

        async def pass_on(source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
            nonlocal unanswered
            with contextlib.suppress(OSError):
                while data := await source.read(_CHUNK_BYTES):
                    unanswered = unanswered + len(data) if source is from_client else 0
                    if unanswered > self._most_bytes:
                        self._on_excess()
                        return
                    sink.write(data)
                    await sink.drain()

        with contextlib.suppress(OSError, asyncio.CancelledError), contextlib.ExitStack() as stack:
            stack.callback(to_client.transport.abort)
            to_client.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            from_bus, to_bus = await asyncio.open_connection(
                "127.0.0.1", self._inner_port, limit=_CHUNK_BYTES
            )
            stack.callback(to_bus.transport.abort)
            ways = [
                asyncio.create_task(pass_on(*ends)) for ends in ((from_client, to_bus), (from_bus, to_client))
            ]
            for way in ways:
                stack.callback(way.cancel)
            await asyncio.wait(ways, return_when=asyncio.FIRST_COMPLETED)
