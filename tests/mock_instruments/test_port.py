"""How long a mock's commands take."""

import socket
import time

from tomolab.mock_instruments import MockRack


def send(rack, name, message):
    connection = socket.create_connection(("127.0.0.1", int(rack.addresses[name].split("::")[2])), 10)
    connection.sendall(message + b"\n")
    return connection


def test_paced_commands_take_their_time_and_hold_up_no_other_instrument():
    simulation = {"instruments": {"slow": "SGS100A", "other": "SGS100A"}, "paced": True, "command_s": 0.02}
    with MockRack(simulation) as rack, send(rack, "slow", b";".join([b"*OPC?"] * 10_000)):
        started_s = time.monotonic()
        with send(rack, "other", b"*CLS;*CLS;*OPC?") as other:
            assert other.recv(10) == b"1\n"
        assert time.monotonic() - started_s >= 0.05


def test_commands_take_no_time_unless_paced():
    with (
        MockRack({"instruments": {"lo": "SGS100A"}, "command_s": 100}) as rack,
        send(rack, "lo", b"*OPC?") as lo,
    ):
        assert lo.recv(10) == b"1\n"
