import threading
from collections.abc import Callable
from typing import Any

import grpc

from ._errors import RouterError
from .v1.answer_pb2 import SubmitAnswerRequest

# Together these bound what a stuck daemon can make the client hold.
_MAX_ANSWERS = 64
MAX_ANSWER_BYTES = 32 << 20


class Answers:
    """Sends each answer once, in the background. A lost answer costs one trial, so none is retried."""

    def __init__(
        self, start: Callable[[SubmitAnswerRequest], Any], on_error: Callable[[RouterError], None]
    ) -> None:
        self._start = start
        self._on_error = on_error
        self._changed = threading.Condition()  # guards the below
        self._sending: dict[object, int] = {}  # the bytes of each answer under way

    def submit(self, answer: SubmitAnswerRequest) -> bool:
        ticket = object()
        if not self._admit(ticket, answer.ByteSize()):
            return self.lose(grpc.StatusCode.RESOURCE_EXHAUSTED, "too much is waiting to be sent")

        def finish(call: Any) -> None:
            if call.code() != grpc.StatusCode.OK:
                self.lose(call.code(), call.details())
            self._release(ticket)

        try:
            self._start(answer).add_done_callback(finish)
        except (ValueError, RuntimeError) as error:  # the client is closed, or Python is exiting
            self._release(ticket)
            return self.lose(grpc.StatusCode.CANCELLED, str(error))
        return True

    def lose(self, code: grpc.StatusCode, why: str) -> bool:
        self._on_error(RouterError(code, f"an answer was dropped: {why}"))
        return False

    def flush(self, timeout: float | None) -> bool:
        """Waits for the answers submitted so far."""
        with self._changed:
            tickets = set(self._sending)
            return self._changed.wait_for(lambda: tickets.isdisjoint(self._sending), timeout)

    def _admit(self, ticket: object, size: int) -> bool:
        with self._changed:
            if len(self._sending) >= _MAX_ANSWERS or sum(self._sending.values()) + size > MAX_ANSWER_BYTES:
                return False
            self._sending[ticket] = size
            return True

    def _release(self, ticket: object) -> None:
        with self._changed:
            del self._sending[ticket]
            self._changed.notify_all()
