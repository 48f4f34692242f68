"""The store: a folder with one SQLite file for each run. It is the truth; the bus only delivers."""

from tomolab.lab._store.folder import Store
from tomolab.lab._store.run_file import RunFile
from tomolab.lab._store.run_info import RunInfo

__all__ = ["RunFile", "RunInfo", "Store"]
