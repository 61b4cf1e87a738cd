"""A callback for the LiteLLM proxy: list `routerd.litellm.callback` under `litellm_settings.callbacks`.

It routes each request for a model that has `model_info.routerd_pool`. Whenever routerd gives no answer
the request is left as it came, so that model's own deployment is the fallback.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import grpc
import litellm
from fastapi import HTTPException
from litellm.integrations.custom_logger import CustomLogger
from litellm.proxy import proxy_server
from litellm.responses.utils import ResponsesAPIRequestUtils

from . import TLS, AsyncClient, Decision, RouterError
from ._errors import log
from ._feedback import Outcome
from ._route import RouteFields

__all__ = ["callback"]

_Data = Mapping[str, Any]

_DECISION_KEY = "routerd_decision_id"
_LABEL_PREFIX = "x-routerd-label-"
_CHAT_CALLS = {"completion", "acompletion", "anthropic_messages", "responses", "aresponses"}
_IMAGE_PARTS = ("image", "image_url", "input_image")
# Any other refusal, such as an unknown pool or a wrong token, is the operator's mistake.
_HTTP_STATUSES = {
    grpc.StatusCode.RESOURCE_EXHAUSTED: 429,
    grpc.StatusCode.FAILED_PRECONDITION: 400,
    grpc.StatusCode.INVALID_ARGUMENT: 400,
}


class _Callback(CustomLogger):  # type: ignore[misc]
    @cached_property
    def _client(self) -> AsyncClient:
        """Made on first use, and so after the proxy has forked its workers."""
        settings = dict(litellm.callback_settings.get("routerd") or {})
        if settings.get("tls") is not None:
            settings["tls"] = TLS(**settings["tls"])
        return AsyncClient(**settings)

    async def async_pre_call_hook(
        self, data: dict[str, Any], call_type: str, **caller: object
    ) -> dict[str, Any]:
        for metadata in _metadatas(data):
            metadata.pop(_DECISION_KEY, None)  # only this hook may name a decision
        pool = _pool_of(data.get("model"))
        if pool is None or call_type not in _CHAT_CALLS:
            return data
        # A continued conversation can only go to the provider that stores it.
        holder = None
        if data.get("previous_response_id") or data.get("conversation"):
            holder = await _holder_of(data, call_type, caller)
            if holder is None or _pool_of(holder):
                return data
            data["model"] = holder
        decision = await self._decide(data, pool, holder)
        if decision.error is None:
            _apply(decision, data)
        return data

    async def _decide(self, data: _Data, pool: str, holder: str | None) -> Decision:
        client = self._client
        headers = (data.get("proxy_server_request") or {}).get("headers") or {}
        fields = _describe(data, headers) | {"pool": pool, "allow": [holder] if holder else []}
        try:
            return await client.route(
                fallback=data["model"], traceparent=headers.get("traceparent"), **fields
            )
        except RouterError as error:
            raise HTTPException(_HTTP_STATUSES.get(error.code, 500), f"routerd: {error.message}") from error
        except (TypeError, ValueError) as error:
            raise HTTPException(400, f"routerd: malformed request: {error}") from error

    async def async_post_call_response_headers_hook(self, data: _Data, **_: object) -> dict[str, str] | None:
        decision_id = _find(data, _DECISION_KEY)
        return {"x-routerd-decision-id": decision_id} if decision_id else None

    async def async_log_success_event(self, kwargs: _Data, *_: object, **__: object) -> None:
        decision_id = _find(kwargs.get("litellm_params") or {}, _DECISION_KEY)
        call = kwargs.get("standard_logging_object")
        if not decision_id or not call:
            return
        if call.get("cache_hit"):  # no provider was called, so none is paid
            self._client.feedback(decision_id, outcome="cancelled")
            return
        usage = call["metadata"].get("usage_object") or {}
        self._client.feedback(
            decision_id,
            outcome="ok",
            provider=call["model_group"],
            input_tokens=call["prompt_tokens"],
            output_tokens=call["completion_tokens"],
            cached_input_tokens=(usage.get("prompt_tokens_details") or {}).get("cached_tokens"),
        )

    async def async_post_call_failure_deployment_hook(
        self, request_data: _Data, exception: Exception, *_: object, **__: object
    ) -> None:
        """Runs for each attempt, so a failure is reported even if a fallback then serves."""
        self._report_failure(request_data, exception)

    async def async_log_failure_event(self, kwargs: _Data, *_: object, **__: object) -> None:
        """Covers a stream that breaks after it began. The proxy's own refusals come here too, unbegun."""
        if kwargs.get("completion_start_time") and kwargs.get("exception"):
            self._report_failure(kwargs.get("litellm_params") or {}, kwargs["exception"])

    def _report_failure(self, data: _Data, error: Exception) -> None:
        if decision_id := _find(data, _DECISION_KEY):
            outcome = _outcome_of(error)
            headers = getattr(error, "litellm_response_headers", None) or {}
            self._client.feedback(
                decision_id,
                outcome=outcome,
                provider=_find(data, "model_group"),
                retry_after_seconds=_seconds(headers.get("retry-after")),
                waited_seconds=_seconds(data.get("timeout")) if outcome == "timeout" else None,
            )


def _apply(decision: Decision, data: dict[str, Any]) -> None:
    if not decision.provider:
        raise HTTPException(400, "routerd: no provider is worth its price for this request")
    ranked = [decision.provider, *decision.fallbacks]
    known = [name for name in ranked if proxy_server.llm_router.get_model_list(name)]
    if decision.provider not in known:
        log.warning("routerd: chose %r, which is not a model_name in model_list", decision.provider)
    if not known:
        return
    data["model"] = known[0]
    if known[1:]:
        data.setdefault("fallbacks", known[1:])
    # Where litellm_metadata exists, metadata belongs to the provider's API.
    key = "litellm_metadata" if "litellm_metadata" in data else "metadata"
    data.setdefault(key, {})[_DECISION_KEY] = decision.decision_id


def _describe(data: _Data, headers: Mapping[str, str]) -> RouteFields:
    """Reads an OpenAI Chat, OpenAI Responses or Anthropic Messages request."""
    turns = data.get("messages") or data.get("input") or []
    if isinstance(turns, str):
        turns = [{"role": "user", "content": turns}]
    messages = [
        {"role": turn.get("role") or "tool", "content": turn.get("content") or turn.get("output")}
        for turn in turns
        if isinstance(turn, Mapping)
    ]
    if system := data.get("system") or data.get("instructions"):
        messages.insert(0, {"role": "system", "content": system})
    needs = {"tools": data.get("tools") or data.get("functions"), "vision": _has_image(messages)}
    limit = data.get("max_completion_tokens") or data.get("max_output_tokens") or data.get("max_tokens")
    return {
        "messages": messages,
        "max_output_tokens": limit,
        "require": [capability for capability, needed in needs.items() if needed],
        "session_id": headers.get("x-routerd-session-id"),
        "labels": {
            k.removeprefix(_LABEL_PREFIX): v for k, v in headers.items() if k.startswith(_LABEL_PREFIX)
        },
    }


def _has_image(content: object) -> bool:
    if isinstance(content, Mapping):
        return content.get("type") in _IMAGE_PARTS or _has_image(content.get("content"))
    return isinstance(content, list) and any(map(_has_image, content))


def _pool_of(model: object) -> str | None:
    if proxy_server.llm_router is None or not isinstance(model, str):
        return None
    for deployment in proxy_server.llm_router.get_model_list(model) or ():
        if pool := (deployment.get("model_info") or {}).get("routerd_pool"):
            return str(pool)
    return None


async def _holder_of(data: _Data, call_type: str, caller: _Data) -> str | None:
    """The model that gave the previous response. LiteLLM writes its deployment into the id."""
    # The hook that checks who owns the id, and decrypts it, has not run yet. It runs here on a copy.
    if security := proxy_server.proxy_logging_obj.get_proxy_hook("responses_id_security"):
        data = await security.async_pre_call_hook(data=dict(data), call_type=call_type, **caller) or data
    model_id = ResponsesAPIRequestUtils.get_model_id_from_response_id(data.get("previous_response_id"))
    deployment = model_id and proxy_server.llm_router.get_deployment(model_id)
    return deployment.model_name if deployment else None


def _metadatas(data: _Data) -> Iterator[dict[str, Any]]:
    return (m for key in ("litellm_metadata", "metadata") if isinstance(m := data.get(key), dict))


def _find(data: _Data, key: str) -> str | None:
    return next((str(metadata[key]) for metadata in _metadatas(data) if metadata.get(key)), None)


def _outcome_of(error: Exception) -> Outcome:
    status = getattr(error, "status_code", 500)
    if isinstance(error, litellm.Timeout):
        return "timeout"
    if status == 429:
        return "rate_limited"
    # The proxy holds the keys, so 401, 403 and 404 mean that this provider can serve nobody.
    return "rejected" if status in (400, 413, 422) else "error"


def _seconds(value: Any) -> float | None:
    try:
        return float(value) if 0 <= float(value) < 1e6 else None
    except (TypeError, ValueError):
        return None


callback = _Callback()
