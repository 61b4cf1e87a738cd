"""What routerd is told of a request. routerd reads the body itself, as it does for every gateway."""

import math
from collections.abc import Mapping
from typing import Any

import orjson
from litellm.types.utils import all_litellm_params

from .._route import RouteFields
from .._text import json_text

Data = Mapping[str, Any]
"""A request as LiteLLM's hooks see it: the client's body, with LiteLLM's own members mixed in."""

CHAT, RESPONSES, MESSAGES = "/v1/chat/completions", "/v1/responses", "/v1/messages"
GEMINI = "/v1beta/models/any:generateContent"  # streamed or not, routerd reads it alike
PATHS = {
    "completion": CHAT,
    "acompletion": CHAT,
    "responses": RESPONSES,
    "aresponses": RESPONSES,
    "anthropic_messages": MESSAGES,
    "agenerate_content": GEMINI,
    "agenerate_content_stream": GEMINI,
}

_LABEL_PREFIX = "x-routerd-label-"
_MAX_REFERENCE_BYTES = 256
# Those that routerd reads to tell a conversation. Any other header may hold a credential.
_CONVERSATION_HEADERS = frozenset(
    {
        "conversation_id",
        "session-id",
        "session_id",
        "thread-id",
        "thread_id",
        "x-claude-code-agent-id",
        "x-claude-code-session-id",
        "x-conversation-id",
        "x-litellm-session-id",
        "x-routerd-session-id",
        "x-session-affinity",
        "x-session-id",
    }
)
# LiteLLM's settings, which no provider sees. Some are credentials.
_OWN_MEMBERS = frozenset(all_litellm_params) | {
    "deployment",
    "disable_fallbacks",
    "extra_headers",
    "organization",
    "router_settings_override",
    "timeout",
    "user_config",
}
_ADDED_METADATA = ("headers", "used_client_oauth_token")
_OWN_PREFIXES = ("_", "litellm_", "aws_", "azure_", "vertex_")


def headers_of(data: Data) -> Mapping[str, str]:
    return (data.get("proxy_server_request") or {}).get("headers") or {}


def describe(data: Data, path: str) -> RouteFields:
    headers = headers_of(data)
    return {
        "body": body_of(data),
        "path": path,
        "headers": {name: value for name, value in headers.items() if name in _CONVERSATION_HEADERS},
        "labels": {
            name.removeprefix(_LABEL_PREFIX): value
            for name, value in headers.items()
            if name.startswith(_LABEL_PREFIX)
        },
        "reference": _reference(data),
        "deadline_seconds": _seconds(headers.get("x-routerd-deadline-seconds") or data.get("timeout")),
    }


def body_of(data: Data) -> str:
    """The request as its provider will get it: after the guardrails so far, without LiteLLM's members."""
    body = {
        name: value
        for name, value in data.items()
        if name not in _OWN_MEMBERS and not name.startswith(_OWN_PREFIXES)
    }
    # Where there is no litellm_metadata, LiteLLM has taken over the client's metadata and kept a copy.
    metadata = data.get("metadata")
    if "litellm_metadata" not in data and isinstance(metadata, Mapping):
        copy = metadata.get("requester_metadata") or {}
        metadata = {name: value for name, value in copy.items() if name not in _ADDED_METADATA}
    if metadata:
        body["metadata"] = metadata
    # routerd knows a response by the id that the client has, which LiteLLM may have decrypted by now.
    if "previous_response_id" in body and (addressed := data.get("_litellm_addressed_response_id")):
        body["previous_response_id"] = addressed
    try:
        return str(orjson.dumps(body, default=str), "utf-8")
    except TypeError:  # orjson is several times quicker, but refuses lone surrogates and huge integers
        return json_text(body)


def _reference(data: Data) -> str | None:
    """The id that the client gave, or else the one that LiteLLM returns in x-litellm-call-id."""
    headers = headers_of(data)
    ids = (headers.get("x-litellm-call-id"), headers.get("x-request-id"), data.get("litellm_call_id"))
    return next((name for name in ids if name and len(name.encode()) <= _MAX_REFERENCE_BYTES), None)


def _seconds(value: Any) -> float | None:
    try:
        return float(value) if 0 < float(value) < math.inf else None
    except (TypeError, ValueError, OverflowError):
        return None
