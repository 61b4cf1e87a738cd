"""The Python client of routerd, the sidecar that picks an LLM provider for each prompt."""

from ._channel import TLS
from ._client import AsyncClient, Client
from ._errors import FeedbackError, RouterError
from ._queue import Stats
from ._route import Decision

__all__ = ["TLS", "AsyncClient", "Client", "Decision", "FeedbackError", "RouterError", "Stats"]
