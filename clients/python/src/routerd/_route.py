from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

import grpc

from ._errors import RouterError
from .v1.route_pb2 import Candidate, Message, Price, Reason, RouteRequest, RouteResponse

# An answer of "no", as against the lack of an answer.
_REFUSALS = {
    grpc.StatusCode.INVALID_ARGUMENT,
    grpc.StatusCode.NOT_FOUND,
    grpc.StatusCode.UNAUTHENTICATED,
    grpc.StatusCode.PERMISSION_DENIED,
    grpc.StatusCode.FAILED_PRECONDITION,
    grpc.StatusCode.RESOURCE_EXHAUSTED,
}
_REASONS = {number: name.removeprefix("REASON_").lower() for name, number in Reason.items()}


class RouteFields(TypedDict, total=False):
    """The fields of a RouteRequest besides its prompt."""

    pool: str
    messages: Iterable[Mapping[str, Any]]
    embedding: Iterable[float]
    input_tokens: int | None
    max_output_tokens: int | None
    labels: Mapping[str, str]
    require: Sequence[str]
    session_id: str | None
    explain: bool
    allow: Sequence[str]
    deny: Sequence[str]
    max_cost_usd: float | None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """Which provider should serve a request."""

    provider: str
    decision_id: str = ""
    """Names the decision in feedback. Empty for a fallback."""
    fallbacks: tuple[str, ...] = ()
    """Whom to try next, best first."""
    reason: str = "fallback"
    """What settled the decision, such as "best_score" or "exploration"."""
    expected_cost_usd: float = 0.0
    price: Price | None = None
    """What the provider will be paid, in USD per million tokens."""
    candidates: tuple[Candidate, ...] = ()
    error: RouterError | None = None
    """Why the fallback was used; None if the daemon decided."""


def build_request(prompt: str, fields: RouteFields) -> RouteRequest:
    for name in ("require", "allow", "deny"):
        if isinstance(fields.get(name), str):  # protobuf would take it as a list of letters
            raise TypeError(f"{name} must be a list of strings, not a string")
    messages = [
        Message(role=message.get("role"), content=_encodable(_text(message.get("content"))))
        for message in fields.get("messages") or ()
    ]
    values: dict[str, Any] = {**fields, "prompt": _encodable(prompt), "messages": messages}
    return RouteRequest(**values)


def _text(content: object) -> str:
    """The text of a message whose content is a string or, as in chat APIs, a list of parts."""
    if isinstance(content, Mapping):
        return _text(content.get("text") or content.get("content"))
    if isinstance(content, list | tuple):
        return "\n".join(filter(None, map(_text, content)))
    return content if isinstance(content, str) else ""


def _encodable(text: str) -> str:
    """Replaces lone surrogates, which JSON lets through and protobuf refuses."""
    if not isinstance(text, str):
        raise TypeError(f"prompt must be a string, not {type(text).__name__}; a chat goes in messages=")
    return text if text.isascii() else text.encode(errors="replace").decode()


def read_decision(response: RouteResponse) -> Decision:
    return Decision(
        provider=response.provider,
        decision_id=response.decision_id,
        fallbacks=tuple(response.fallbacks),
        reason=_REASONS.get(response.reason, "unspecified"),
        expected_cost_usd=response.expected_cost_usd,
        price=response.price,
        candidates=tuple(response.candidates),
    )


def may_fall_back(request: RouteRequest, provider: str, error: RouterError) -> bool:
    """A request's allow and deny lists stay in force while the daemon is away."""
    permitted = provider not in request.deny and (not request.allow or provider in request.allow)
    return permitted and error.code not in _REFUSALS
