"""Who is giving a command, for the log and for the record of a hold. It is a courtesy, and proves nothing."""

import getpass
import socket


def this_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):
        return "an unknown user"


def user_at_host() -> str:
    return f"{this_user()}@{socket.gethostname()}"
