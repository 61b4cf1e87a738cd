import threading
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice

import grpc

from ._errors import FeedbackError, RouterError, from_rpc
from .v1.feedback_pb2 import Ack, AckStatus, FeedbackEvent, FeedbackRequest, FeedbackResponse

# Together these keep a batch below the daemon's limit on a message's size.
_MAX_BATCH_EVENTS = 1000
_MAX_EVENT_BYTES = 2048
_MAX_QUOTED_BYTES = 32 << 10  # more, for what an event quotes of a response: usage, error and headers

_RETRY_SECONDS = 0.2
_STATUSES = {number: name.removeprefix("ACK_STATUS_").lower() for name, number in AckStatus.items()}


@dataclass(frozen=True)
class Stats:
    """Counts of feedback events. Each is in exactly one field."""

    pending: int
    """Queued or sent, and not yet acknowledged."""
    applied: int
    duplicate: int
    """Had counted already, as when a batch is sent again."""
    rejected: int
    """Unknown, expired or invalid."""
    dropped: int
    """The queue was full or closed."""


class Queue:
    """Delivers events in order, one batch at a time. An event leaves only when it is acknowledged."""

    def __init__(
        self,
        send: Callable[[FeedbackRequest], FeedbackResponse],
        size: int,
        on_error: Callable[[RouterError | FeedbackError], None],
    ) -> None:
        self._send = send
        self._size = size
        self._on_error = on_error
        self._changed = threading.Condition()  # guards all below
        self._events: deque[FeedbackEvent] = deque()
        self._added = 0  # events ever queued
        self._acked = 0  # of those, how many are acknowledged
        self._counts: Counter[str] = Counter()
        self._closed = False  # takes no more events
        self._stopped = False  # sends no more either
        threading.Thread(target=self._run, name="routerd-feedback", daemon=True).start()

    def add(self, event: FeedbackEvent) -> bool:
        quoted = FeedbackEvent(
            usage_json=event.usage_json, error_body=event.error_body, headers=event.headers
        )
        if event.ByteSize() > (limit := _MAX_EVENT_BYTES + min(quoted.ByteSize(), _MAX_QUOTED_BYTES)):
            return self.refuse(event.decision_id, "invalid", f"the event is over {limit} bytes")
        with self._changed:
            if not self._closed and len(self._events) < self._size:
                self._events.append(event)
                self._added += 1
                self._changed.notify_all()
                return True
            why = "the client is closed" if self._closed else "the queue is full"
        return self.refuse(event.decision_id, "dropped", why)

    def refuse(self, decision_id: str, status: str, message: str) -> bool:
        with self._changed:
            self._counts["dropped" if status == "dropped" else "rejected"] += 1
        self._on_error(FeedbackError(decision_id, status, message))
        return False

    def flush(self, timeout: float | None) -> bool:
        with self._changed:
            goal = self._added
            self._changed.wait_for(lambda: self._acked >= goal or self._stopped, timeout)
            return self._acked >= goal

    def close(self, timeout: float | None) -> bool:
        with self._changed:
            self._closed = True
        flushed = self.flush(timeout)
        with self._changed:
            self._stopped = True
            left, self._events = self._events, deque()
            self._changed.notify_all()
        for event in left:
            self.refuse(event.decision_id, "dropped", "the client closed before an acknowledgement came")
        return flushed

    def stats(self) -> Stats:
        with self._changed:
            n = self._counts
            return Stats(len(self._events), n["applied"], n["duplicate"], n["rejected"], n["dropped"])

    def _run(self) -> None:
        while batch := self._next_batch():
            try:
                self._settle(self._deliver(batch))
            except RouterError as error:
                if not self._stopped:
                    self._on_error(RouterError(error.code, f"feedback will be sent again: {error.message}"))
                with self._changed:
                    self._changed.wait_for(lambda: self._stopped, _RETRY_SECONDS)

    def _next_batch(self) -> list[FeedbackEvent]:
        """Waits for events. Empty once the queue has stopped."""
        with self._changed:
            self._changed.wait_for(lambda: self._events or self._stopped)
            return list(islice(self._events, _MAX_BATCH_EVENTS))

    def _deliver(self, batch: list[FeedbackEvent]) -> Sequence[Ack]:
        try:
            acks = self._send(FeedbackRequest(events=batch)).acks
        except grpc.RpcError as error:
            raise from_rpc(error) from None
        except ValueError as error:  # the channel was closed meanwhile
            raise RouterError(grpc.StatusCode.CANCELLED, str(error)) from None
        if len(acks) != len(batch):
            raise RouterError(
                grpc.StatusCode.INTERNAL, f"{len(acks)} acknowledgements for {len(batch)} events"
            )
        return acks

    def _settle(self, acks: Sequence[Ack]) -> None:
        """Reports rejections first, so that they have been heard of when a flush returns."""
        counts: Counter[str] = Counter()
        for ack in acks:
            status = _STATUSES.get(ack.status, "unspecified")
            if status in ("applied", "duplicate"):
                counts[status] += 1
            else:
                counts["rejected"] += 1
                self._on_error(FeedbackError(ack.decision_id, status, ack.message))
        with self._changed:
            if self._stopped:  # close has counted the batch as dropped
                return
            for _ in acks:
                self._events.popleft()
            self._counts += counts
            self._acked += len(acks)
            self._changed.notify_all()
