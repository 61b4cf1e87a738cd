from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

import grpc

from ._errors import RouterError
from ._text import Json, encodable, json_text, without_credentials
from .v1.route_pb2 import Candidate, Message, Price, Reason, RouteRequest, RouteResponse, Traits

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
    reference: str | None
    deadline_seconds: float | None
    body: Json | None
    path: str | None
    headers: Mapping[str, str] | None
    traits: Traits | Mapping[str, Any] | None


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
    wants_answer: bool = False
    """Give this request and its answer to `submit_answer`."""
    pinned: bool = False
    """Only this provider can read the request's state or history, so no other may be tried."""
    send_as: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The model name of each provider or fallback whose id is not that name."""

    def model_for(self, provider: str) -> str:
        """The model name to write into a request for the decision's provider or one of its fallbacks."""
        return self.send_as.get(provider, provider)


def build_request(prompt: str, fields: RouteFields) -> RouteRequest:
    if not isinstance(prompt, str):
        raise TypeError(f"prompt must be a string, not {type(prompt).__name__}; a chat goes in messages=")
    for name in ("require", "allow", "deny"):
        if isinstance(fields.get(name), str):  # protobuf would take it as a list of letters
            raise TypeError(f"{name} must be a list of strings, not a string")
    messages = [
        Message(role=message.get("role"), content=encodable(_text(message.get("content"))))
        for message in fields.get("messages") or ()
    ]
    values: dict[str, Any] = {
        **fields,
        "prompt": encodable(prompt),
        "messages": messages,
        "body": json_text(fields.get("body")),
        "headers": without_credentials(fields.get("headers")),
    }
    return RouteRequest(**values)


def _text(content: object) -> str:
    """The text of a message whose content is a string or, as in chat APIs, a list of parts."""
    if isinstance(content, Mapping):
        return _text(content.get("text") or content.get("content"))
    if isinstance(content, list | tuple):
        return "\n".join(filter(None, map(_text, content)))
    return content if isinstance(content, str) else ""


def read_decision(response: RouteResponse) -> Decision:
    return Decision(
        provider=response.provider,
        decision_id=response.decision_id,
        fallbacks=tuple(response.fallbacks),
        reason=_REASONS.get(response.reason, "unspecified"),
        expected_cost_usd=response.expected_cost_usd,
        price=response.price,
        candidates=tuple(response.candidates),
        wants_answer=response.wants_answer,
        pinned=response.pinned,
        send_as=dict(response.send_as),
    )


def may_fall_back(request: RouteRequest, provider: str, error: RouterError) -> bool:
    """A request's allow and deny lists stay in force while the daemon is away."""
    permitted = provider not in request.deny and (not request.allow or provider in request.allow)
    return permitted and error.code not in _REFUSALS
