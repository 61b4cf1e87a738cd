"""A callback for the LiteLLM proxy: list `routerd.litellm.callback` under `litellm_settings.callbacks`.

It routes each request for a model that has `model_info.routerd_pool`, or is listed under
`callback_settings.routerd.pools`. Whenever routerd gives no answer the request is left as it came,
so that model's own deployment is the fallback.
"""

import contextlib
from collections.abc import AsyncIterator, Iterator
from functools import cached_property
from typing import Any
from urllib.parse import unquote, urlsplit
from weakref import WeakValueDictionary

import grpc
from fastapi import HTTPException
from litellm.integrations.custom_guardrail import is_guardrail_intervention
from litellm.integrations.custom_logger import CustomLogger

from .. import AsyncClient, Decision, FeedbackError, RouterError
from .._errors import ThrottledLog, log
from . import _models, _request, _settings, _trial
from ._answer import read_response
from ._call import Call
from ._request import Data
from ._steer import stay_with, steer

__all__ = ["callback"]

_DECISION_KEY = "routerd_decision_id"
# Any other refusal, such as an unknown pool or a wrong token, is the operator's mistake.
_HTTP_STATUSES = {
    grpc.StatusCode.RESOURCE_EXHAUSTED: 429,
    grpc.StatusCode.FAILED_PRECONDITION: 400,
    grpc.StatusCode.INVALID_ARGUMENT: 400,
}
# Refusals that a pool in shadow mode never makes.
_DECISIONS = (grpc.StatusCode.RESOURCE_EXHAUSTED, grpc.StatusCode.FAILED_PRECONDITION)


class _Callback(CustomLogger):  # type: ignore[misc]
    """LiteLLM's hooks, in the order in which a request meets them."""

    def __init__(self) -> None:
        super().__init__()
        self._log = ThrottledLog()
        # By decision id. A request's logging object holds its Call, so the two go away together.
        self._calls: WeakValueDictionary[str, Call] = WeakValueDictionary()
        self._in_shadow: dict[str, bool] = {}  # by pool, as of its last decision

    @cached_property
    def _client(self) -> AsyncClient:
        """Made on first use, and so after the proxy has forked its workers."""
        return AsyncClient(**{"on_error": self._hear} | _settings.client_options())

    def _hear(self, error: RouterError | FeedbackError) -> None:
        # A background response is offered to every pool, and at most one knows it.
        if not (isinstance(error, FeedbackError) and error.status == "unknown" and not error.decision_id):
            self._log(error)

    async def async_pre_call_hook(
        self, data: dict[str, Any], call_type: str, **caller: object
    ) -> dict[str, Any]:
        for metadata in _metadatas(data):
            metadata.pop(_DECISION_KEY, None)  # only this hook may name a decision
        if _trial.is_trial(data):
            _trial.let_through(data, caller["user_api_key_dict"])
            return data
        path = _request.PATHS.get(call_type)
        pool = _models.pool_of(data.get("model"))
        if path is None or pool is None:
            return data
        holder = await _models.holder_of(data, call_type, caller)
        decision = await self._decide(data, pool, path)
        if decision.error:
            if holder:
                stay_with(holder, data)
        elif providers := steer(data, path, decision, holder):
            call = self._calls[decision.decision_id] = Call(self._client, decision, path, providers)
            data["litellm_logging_obj"].routerd_call = call
            # Where litellm_metadata exists, metadata belongs to the provider's API.
            key = "litellm_metadata" if "litellm_metadata" in data else "metadata"
            data.setdefault(key, {})[_DECISION_KEY] = decision.decision_id
        return data

    async def _decide(self, data: Data, pool: str, path: str) -> Decision:
        try:
            decision = await self._route(data, pool, path)
        except RouterError as error:
            # Until a pool has answered, a model that was there before routerd is taken to be in shadow.
            in_shadow = self._in_shadow.get(pool, data["model"] in _settings.pools())
            if in_shadow and error.code not in _DECISIONS:
                self._log(error)
                return Decision(provider=data["model"], error=error)
            raise HTTPException(_HTTP_STATUSES.get(error.code, 500), f"routerd: {error.message}") from error
        if not decision.provider:
            raise HTTPException(400, "routerd: no provider is worth its price for this request")
        if not decision.error:
            self._in_shadow[pool] = decision.reason == "shadow"
        return decision

    async def _route(self, data: Data, pool: str, path: str) -> Decision:
        client, traceparent = self._client, _request.headers_of(data).get("traceparent")
        try:
            fields = _request.describe(data, path) | {"pool": pool}
            return await client.route(fallback=data["model"], traceparent=traceparent, **fields)
        except (TypeError, ValueError) as error:
            raise RouterError(grpc.StatusCode.INVALID_ARGUMENT, f"malformed request: {error}") from error

    async def async_pre_call_deployment_hook(self, kwargs: Data, *_: object, **__: object) -> None:
        with _harmless():
            call, model_name = _call_of_attempt(kwargs), _find(kwargs, "deployment_model_name")
            if call and model_name:
                call.begin((kwargs.get("model_info") or {}).get("id", ""), model_name)

    async def async_post_call_failure_deployment_hook(
        self, request_data: Data, exception: Exception, *_: object, **__: object
    ) -> None:
        with _harmless():
            if call := _call_of_attempt(request_data):
                call.fail(exception)

    async def async_post_call_success_deployment_hook(
        self, request_data: Data, response: object, *_: object, **__: object
    ) -> None:
        with _harmless():
            if call := _call_of_attempt(request_data):
                call.succeed(response)

    async def async_post_call_failure_hook(self, request_data: Data, **_: object) -> None:
        with _harmless():
            if call := self._call_of(request_data):
                call.end_unanswered()

    async def async_post_call_response_headers_hook(
        self, data: Data, response: object, **_: object
    ) -> dict[str, str] | None:
        call = self._call_of(data)
        with _harmless():
            if call and response is not None:
                call.respond(data, response)
            elif getattr(response, "background", False):
                self._settle_background(data, response)
        headers = {
            "x-routerd-decision-id": _find(data, _DECISION_KEY),
            "x-routerd-provider": call and call.provider,
        }
        return {name: value for name, value in headers.items() if value and value.isascii()}

    async def async_post_call_streaming_iterator_hook(
        self, response: AsyncIterator[Any], request_data: Data, **_: object
    ) -> AsyncIterator[Any]:
        call, abandoned = self._call_of(request_data), True
        try:
            async for chunk in response:
                if call:
                    call.pass_chunk(chunk)
                yield chunk
            abandoned = False
        except Exception as error:
            if call and not (isinstance(error, HTTPException) or is_guardrail_intervention(error)):
                with _harmless():
                    call.fail(error, in_stream=True)
            raise
        finally:
            if call:
                with _harmless():
                    call.end_stream(request_data, abandoned=abandoned)

    def _settle_background(self, data: Data, response: object) -> None:
        """A background response has usage once a client fetches or cancels it, through any worker."""
        path = urlsplit(data["proxy_server_request"]["url"]).path
        response_id = unquote(path.partition("/responses/")[2].removesuffix("/cancel"))
        answer = read_response(response)
        if response_id and answer.usage and not answer.pending:
            for pool in _models.pools():
                self._client.feedback(pool=pool, response_id=response_id, usage_json=answer.usage)

    def _call_of(self, data: Data) -> Call | None:
        return self._calls.get(_find(data, _DECISION_KEY) or "")


def _call_of_attempt(data: Data) -> Call | None:
    """Not by the metadata, which LiteLLM copies to side calls such as a guardrail's or a mirror's."""
    return getattr(data.get("litellm_logging_obj"), "routerd_call", None)


def _metadatas(data: Data) -> Iterator[dict[str, Any]]:
    return (m for key in ("litellm_metadata", "metadata") if isinstance(m := data.get(key), dict))


def _find(data: Data, key: str) -> str | None:
    return next((str(metadata[key]) for metadata in _metadatas(data) if metadata.get(key)), None)


@contextlib.contextmanager
def _harmless() -> Iterator[None]:
    """A report that cannot be made must not fail the request."""
    try:
        yield
    except Exception:
        log.exception("routerd: could not report on a request")


callback = _Callback()
