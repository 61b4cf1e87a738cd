"""Recovers what a provider said from LiteLLM's exceptions. routerd decides whose fault it was."""

import asyncio
import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import httpx
import litellm

from .._feedback import FeedbackFields

_PROVIDER_PREFIX = "llm_provider-"
_TIMEOUTS = (litellm.Timeout, httpx.TimeoutException, asyncio.TimeoutError)


def describe(error: BaseException, earlier: BaseException | None, *, in_stream: bool) -> FeedbackFields:
    """`earlier` is the failure of the call before, which Python chains to this one."""
    causes = list(_causes(error, {id(earlier)}))
    if any(isinstance(cause, _TIMEOUTS) for cause in causes):
        return {"outcome": "timeout"}
    headers = limits(next(filter(None, map(_headers, reversed(causes))), {}))
    # LiteLLM rewrites statuses and messages, so look from the first cause on for the provider's own.
    for cause in reversed(causes):
        if body := _body(cause):
            status = 200 if in_stream else _status(cause) or 200
            return {"http_status": status, "error_body": body, "headers": headers}
    for cause in reversed(causes):
        if status := _status(cause):
            message = str(getattr(cause, "message", None) or cause)
            return {"http_status": status, "error_body": message, "headers": headers}
    return {"outcome": "error"}


def limits(headers: Mapping[str, object]) -> dict[str, str]:
    """The headers that tell of rate limits."""
    return {
        name.removeprefix(_PROVIDER_PREFIX): str(value)
        for name, value in headers.items()
        if "ratelimit" in name.lower() or "retry-after" in name.lower()
    }


def limits_of(response: object) -> dict[str, str]:
    """The provider's `limits`, from among the headers that LiteLLM keeps with a response."""
    headers = (getattr(response, "_hidden_params", None) or {}).get("additional_headers") or {}
    return limits({name: value for name, value in headers.items() if name.startswith(_PROVIDER_PREFIX)})


def _causes(error: object, seen: set[int]) -> Iterator[BaseException]:
    """An exception and those behind it, latest first. LiteLLM's chains have forks and loops."""
    if isinstance(error, BaseException) and id(error) not in seen:
        seen.add(id(error))
        yield error
        for cause in (getattr(error, "original_exception", None), error.__cause__, error.__context__):
            yield from _causes(cause, seen)


def _status(error: BaseException) -> int:
    response = getattr(error, "response", None)
    status = getattr(error, "status_code", None) or getattr(response, "status_code", None)
    return status if isinstance(status, int) else 0


def _headers(error: BaseException) -> Any:
    return (
        getattr(error, "headers", None)
        or getattr(getattr(error, "response", None), "headers", None)
        or getattr(error, "litellm_response_headers", None)
    )


def _body(error: Any) -> str | Mapping[str, object]:
    with contextlib.suppress(Exception):  # there may be no response, or one that was never read
        if text := error.response.text:
            return str(text)
    if isinstance(body := getattr(error, "body", None), Mapping):
        return body if "error" in body else {"error": body}
    return ""
