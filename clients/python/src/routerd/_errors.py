import logging
import math
import time

import grpc

log = logging.getLogger("routerd")


class RouterError(Exception):
    """A call that the daemon refused or did not answer."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"


class FeedbackError(Exception):
    """A feedback event that did not count and will not be sent again.

    `status` is "unknown", "expired" or "invalid", as in the daemon's acknowledgements,
    or "dropped" if the queue was full or closed.
    """

    def __init__(self, decision_id: str, status: str, message: str) -> None:
        super().__init__(decision_id, status, message)
        self.decision_id = decision_id
        self.status = status
        self.message = message

    def __str__(self) -> str:
        return f"feedback for {self.decision_id!r:.80}: {self.status}: {self.message}".removesuffix(": ")


def from_rpc(error: grpc.RpcError) -> RouterError:
    return RouterError(error.code(), error.details() or "")


class ThrottledLog:
    """Keeps an outage from writing a line for every request."""

    def __init__(self) -> None:
        self._logged: dict[str, float] = {}

    def __call__(self, error: RouterError | FeedbackError) -> None:
        kind = error.code.name if isinstance(error, RouterError) else error.status
        now = time.monotonic()
        if now - self._logged.get(kind, -math.inf) >= 10:
            self._logged[kind] = now
            log.warning("routerd: %s", error)
