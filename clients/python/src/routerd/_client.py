from __future__ import annotations

import asyncio
import atexit
import contextlib
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Literal

import grpc

from ._channel import TLS, auth_metadata, open_channel, trace_metadata
from ._errors import FeedbackError, RouterError, ThrottledLog, from_rpc, log
from ._queue import Queue, Stats
from ._route import Decision, RouteFields, build_request, may_fall_back, read_decision
from .v1.feedback_pb2 import FeedbackEvent, FeedbackRequest, FeedbackResponse, Usage
from .v1.route_pb2 import RouteRequest, RouteResponse

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

Outcome = Literal["ok", "error", "rate_limited", "timeout", "cancelled", "rejected"]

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
                will be sent again, or a FeedbackError. It runs on any thread and must not block. By default
                these go to the "routerd" logger, each kind at most once in ten seconds.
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
        atexit.register(self._close)

    def feedback(
        self,
        decision_id: str,
        *,
        reward: float | None = None,
        input_tokens: int | None = None,
        output_tokens: int | None = None,
        cached_input_tokens: int | None = None,
        outcome: Outcome | None = None,
        provider: str | None = None,
        retry_after_seconds: float | None = None,
        waited_seconds: float | None = None,
    ) -> bool:
        """Queues an event and returns at once. The client sends it until it is acknowledged.

        Returns False, and tells `on_error` why, if the event cannot be queued.
        An event for a fallback decision, whose id is empty, is accepted and ignored.
        """
        if decision_id == "":
            return True
        tokens = (input_tokens, output_tokens, cached_input_tokens)
        try:
            usage = Usage(
                input_tokens=input_tokens,
                output_tokens=output_tokens,
                cached_input_tokens=cached_input_tokens,
            )
            event = FeedbackEvent(
                decision_id=decision_id,
                reward=reward,
                usage=None if tokens == (None, None, None) else usage,
                outcome=None if outcome is None else f"OUTCOME_{outcome}".upper(),
                provider=provider,
                retry_after_seconds=retry_after_seconds,
                waited_seconds=waited_seconds,
            )
        except (TypeError, ValueError, OverflowError) as error:
            return self._queue.refuse(decision_id, "invalid", str(error))
        return self._queue.add(event)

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

    def _close(self, timeout: float | None = _CLOSE_SECONDS) -> bool:
        atexit.unregister(self._close)
        flushed = self._queue.close(timeout)
        self._channel.close()
        return flushed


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
        """Waits for every event queued so far to be acknowledged. False if time runs out first."""
        return self._queue.flush(timeout)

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
        return await asyncio.to_thread(self._queue.flush, timeout)

    async def close(self, timeout: float | None = _CLOSE_SECONDS) -> bool:
        """As `Client.close`."""
        return await asyncio.to_thread(self._close, timeout)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
