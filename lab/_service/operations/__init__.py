"""The requests that the service answers."""

from tomolab.lab._service.operations.adaptive import AdaptiveOperations
from tomolab.lab._service.operations.marking import handler, handlers
from tomolab.lab._service.operations.push import PushOperations
from tomolab.lab._service.operations.queue import QueueOperations
from tomolab.lab._service.operations.reading import RunOperations
from tomolab.lab._service.operations.station import StationOperations
from tomolab.lab._service.operations.workers import WorkerOperations

__all__ = [
    "AdaptiveOperations",
    "PushOperations",
    "QueueOperations",
    "RunOperations",
    "StationOperations",
    "WorkerOperations",
    "handler",
    "handlers",
]
