from __future__ import annotations

import asyncio
import atexit
import contextlib
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import grpc

from ._answers import Answers
from ._channel import TLS, auth_metadata, open_channel, trace_metadata
from ._errors import FeedbackError, RouterError, ThrottledLog, from_rpc, log
from ._feedback import FeedbackFields, build_event, is_for_fallback
from ._queue import Queue, Stats
from ._route import Decision, RouteFields, build_request, may_fall_back, read_decision
from ._text import Json, json_text
from .v1.answer_pb2 import SubmitAnswerRequest, SubmitAnswerResponse
from .v1.feedback_pb2 import FeedbackRequest, FeedbackResponse
from .v1.route_pb2 import RouteRequest, RouteResponse

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

_SERVICE = "/routerd.v1.RouterService/"
_ACK_SECONDS = 10.0
_CLOSE_SECONDS = 5.0


class _BaseClient:
    def __init__(
        self,
        address: str = "127.0.0.1:7410",
        *,
        fallback: str | None = None,
        timeout: float = 0.5,
        token: str | None = None,
        tls: TLS | None = None,
        queue_size: int = 10_000,
        on_error: Callable[[RouterError | FeedbackError], object] | None = None,
    ) -> None:
        """Makes a client. The daemon need not be up yet.

        Args:
            address: host:port or unix:PATH.
            fallback: The provider to use while the daemon is down or slow. Without one, `route` raises then.
            timeout: The seconds that `route` waits.
            token: Sent as a bearer token.
            tls: Turns TLS on.
            queue_size: The most feedback events that may await acknowledgement.
            on_error: Hears of each failure that the client absorbs: the cause of a fallback, a batch that
                will be sent again, a lost answer or a FeedbackError. It runs on any thread and must not
                block. By default these go to the "routerd" logger, each kind at most once in ten seconds.
        """
        if not (timeout > 0 and queue_size > 0):
            raise ValueError("timeout and queue_size must be positive")
        self._fallback = fallback
        self._timeout = timeout
        self._on_error = on_error or ThrottledLog()
        self._auth = auth_metadata(token)
        self._channel = open_channel(address, tls)
        self._route = self._channel.unary_unary(
            _SERVICE + "Route", RouteRequest.SerializeToString, RouteResponse.FromString
        )
        # Each batch has a stream of its own, so that it has a deadline and no idle stream is left to go
        # stale. On the wire that is a unary call, which needs no new thread and so works at exit too.
        send = self._channel.unary_unary(
            _SERVICE + "Feedback", FeedbackRequest.SerializeToString, FeedbackResponse.FromString
        )
        self._queue = Queue(
            partial(send, timeout=_ACK_SECONDS, metadata=self._auth), queue_size, self._report
        )
        submit = self._channel.unary_unary(
            _SERVICE + "SubmitAnswer", SubmitAnswerRequest.SerializeToString, SubmitAnswerResponse.FromString
        )
        self._answers = Answers(
            partial(submit.future, timeout=_ACK_SECONDS, metadata=self._auth), self._report
        )
        atexit.register(self._close)

    def feedback(self, decision_id: str = "", **fields: Unpack[FeedbackFields]) -> bool:
        """Queues an event and returns at once. The client sends it until it is acknowledged.

        In place of a decision id, give `pool` and a `reference`, `session_id`, `response_id` or `trace_id`.
        Returns False, and tells `on_error` why, if the event cannot be queued.
        An event for a fallback decision, whose id is empty, is accepted and ignored.
        """
        if unknown := fields.keys() - FeedbackFields.__optional_keys__:
            raise TypeError(f"feedback() got an unexpected keyword argument {min(unknown)!r}")
        if is_for_fallback(decision_id, fields):
            return True
        try:
            event = build_event(decision_id, fields)
        except (TypeError, ValueError, OverflowError) as error:
            return self._queue.refuse(decision_id, "invalid", str(error))
        return self._queue.add(event)

    def submit_answer(
        self, decision_id: str, path: str, request: Json, response: Json, *, provider: str | None = None
    ) -> bool:
        """Hands over the request and answer of a decision with `wants_answer`, and returns at once.

        `response` is the JSON body or the event stream. `provider` is who answered, if a fallback did.
        Returns False if the answer cannot be sent. `on_error` hears of each answer that is lost.
        """
        if decision_id == "":
            return True
        try:
            answer = SubmitAnswerRequest(
                decision_id=decision_id,
                path=path,
                request=json_text(request),
                response=json_text(response),
                provider=provider,
            )
        except (TypeError, ValueError) as error:
            return self._answers.lose(grpc.StatusCode.INVALID_ARGUMENT, str(error))
        return self._answers.submit(answer)

    def stats(self) -> Stats:
        """Counts the feedback events that the client has been given."""
        return self._queue.stats()

    def _fall_back(self, request: RouteRequest, fallback: str | None, cause: grpc.RpcError) -> Decision:
        error = from_rpc(cause)
        provider = self._fallback if fallback is None else fallback
        if not provider or not may_fall_back(request, provider, error):
            raise error from None
        self._report(RouterError(error.code, f"using the fallback: {error.message}"))
        return Decision(provider=provider, error=error)

    def _report(self, error: RouterError | FeedbackError) -> None:
        try:
            self._on_error(error)
        except Exception:
            log.exception("routerd: on_error raised")

    def _flush(self, timeout: float | None) -> bool:
        start = time.monotonic()
        return self._queue.flush(timeout) and self._answers.flush(_left(timeout, start))

    def _close(self, timeout: float | None = _CLOSE_SECONDS) -> bool:
        atexit.unregister(self._close)
        start = time.monotonic()
        flushed = self._queue.close(timeout) and self._answers.flush(_left(timeout, start))
        self._channel.close()
        return flushed


def _left(timeout: float | None, start: float) -> float | None:
    return None if timeout is None else max(0, start + timeout - time.monotonic())


class Client(_BaseClient):
    """Talks to one daemon. It is safe to share among threads; make one in each process and keep it."""

    def route(
        self,
        prompt: str = "",
        *,
        fallback: str | None = None,
        timeout: float | None = None,
        traceparent: str | None = None,
        **fields: Unpack[RouteFields],
    ) -> Decision:
        """Asks which provider should serve a request. If the daemon is down or slow, names the fallback.

        `fallback` and `timeout` override the client's. The call joins the trace of `traceparent`
        or else of the current OpenTelemetry span.

        Raises:
            RouterError: For the caller's mistakes and the daemon's deliberate refusals, fallback or not.
        """
        request = build_request(prompt, fields)
        metadata = self._auth + trace_metadata(traceparent)
        try:
            return read_decision(self._route(request, timeout or self._timeout, metadata))
        except grpc.RpcError as error:
            return self._fall_back(request, fallback, error)

    def flush(self, timeout: float | None = _CLOSE_SECONDS) -> bool:
        """Waits for the events and answers given so far to be delivered. False if time runs out first."""
        return self._flush(timeout)

    def close(self, timeout: float | None = _CLOSE_SECONDS) -> bool:
        """Flushes and disconnects. False if events were left over; `on_error` hears of each."""
        return self._close(timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(_BaseClient):
    """`Client` for asyncio. It belongs to no event loop, so it can be made before one runs."""

    async def route(
        self,
        prompt: str = "",
        *,
        fallback: str | None = None,
        timeout: float | None = None,
        traceparent: str | None = None,
        **fields: Unpack[RouteFields],
    ) -> Decision:
        """As `Client.route`. Cancelling it cancels the call."""
        request = build_request(prompt, fields)
        metadata = self._auth + trace_metadata(traceparent)
        loop, done = asyncio.get_running_loop(), asyncio.Event()

        def wake(_: object) -> None:
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(done.set)

        call = self._route.future(request, timeout or self._timeout, metadata)
        call.add_done_callback(wake)
        try:
            await done.wait()
            return read_decision(call.result())
        except grpc.RpcError as error:
            return self._fall_back(request, fallback, error)
        finally:
            call.cancel()

    async def flush(self, timeout: float | None = _CLOSE_SECONDS) -> bool:
        """As `Client.flush`."""
        return await asyncio.to_thread(self._flush, timeout)

    async def close(self, timeout: float | None = _CLOSE_SECONDS) -> bool:
        """As `Client.close`."""
        return await asyncio.to_thread(self._close, timeout)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
