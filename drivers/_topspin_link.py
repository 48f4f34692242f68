"""The calls of TopSpin's Python client, carried to the mock spectrometer.

The protocol, a line of JSON each way, is this project's own. No real TopSpin speaks it.
"""

import json
import socket
from dataclasses import dataclass
from typing import Any, Self

from tomolab.drivers._errors import InstrumentError

SCHEME = "tomolab-mock://"


class MockLink:
    """Each call has a connection of its own, so a late reply can't answer the next one."""

    def __init__(self, address: str) -> None:
        host, _, port = address.removeprefix(SCHEME).rpartition(":")
        self._endpoint = host, int(port)

    def call(self, name: str, **arguments: Any) -> Any:
        with socket.create_connection(self._endpoint) as connection, connection.makefile("rb") as lines:
            connection.sendall(json.dumps({"call": name, **arguments}).encode() + b"\n")
            own = json.dumps({"call": name}).encode()[:-1]
            line = next((line for line in lines if line.startswith(own)), b"")  # others are left over
        if not line.endswith(b"\n"):
            raise ConnectionError("it closed the connection")
        reply = json.loads(line)
        if "error" in reply:
            raise InstrumentError(reply["error"])
        return reply["result"]

    def getVersion(self) -> str:
        return str(self.call("getVersion"))

    def executeCommand(self, command: str, wait: bool = True) -> None:
        self.call("executeCommand", command=command)

    def getDataProvider(self) -> Self:
        return self

    def createNMRData(self, path: str, name: str, expno: int, procno: int, parameter: str) -> None:
        self.call("createNMRData", path=path, series=name, expno=expno, procno=procno, parameter=parameter)

    def getNMRData(self, identifier: str) -> "_DataSet":
        return _DataSet(self, identifier)


@dataclass(frozen=True)
class _DataSet:
    link: MockLink
    identifier: str

    def getPar(self, key: str) -> Any:
        return self.link.call("getPar", identifier=self.identifier, key=key)

    def launch(self, command: str, wait: bool = True) -> None:
        self.link.call("launch", identifier=self.identifier, command=command)
