from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from ._text import Json, json_text, without_credentials
from .v1.feedback_pb2 import FeedbackEvent, Quota, Usage

Outcome = Literal["ok", "error", "rate_limited", "timeout", "cancelled", "rejected"]

# The start of an error says whose fault it is. The rest may be a whole web page.
_MAX_ERROR_CHARACTERS = 4096


class FeedbackFields(TypedDict, total=False):
    """The fields of a FeedbackEvent besides its decision id, and those of its Usage."""

    reward: float | None
    outcome: Outcome | None
    provider: str | None
    retry_after_seconds: float | None
    waited_seconds: float | None
    latency_seconds: float | None
    first_token_seconds: float | None
    quota: Quota | Mapping[str, float] | None

    pool: str | None
    reference: str | None
    session_id: str | None
    response_id: str | None
    trace_id: str | None

    input_tokens: int | None
    output_tokens: int | None
    cached_input_tokens: int | None
    cache_write_tokens: int | None
    cache_write_1h_tokens: int | None
    reasoning_tokens: int | None
    audio_input_tokens: int | None
    audio_output_tokens: int | None
    cached_audio_tokens: int | None
    image_input_tokens: int | None
    image_output_tokens: int | None
    web_searches: int | None
    service_tier: str | None
    speed: str | None
    region: str | None
    steps: Sequence[Usage | Mapping[str, Any]] | None
    estimated: bool | None

    usage_json: Json | None
    http_status: int | None
    error_body: Json | None
    headers: Mapping[str, str] | None


def build_event(decision_id: str, fields: FeedbackFields) -> FeedbackEvent:
    values: dict[str, Any] = {name: value for name, value in fields.items() if value is not None}
    usage = {name: values.pop(name) for name in Usage.DESCRIPTOR.fields_by_name if name in values}
    if usage.keys() - {"estimated"} or usage.get("estimated"):
        values["usage"] = Usage(**usage)
    if "outcome" in values:
        values["outcome"] = f"OUTCOME_{values['outcome']}".upper()
    values["usage_json"] = json_text(fields.get("usage_json"))
    values["error_body"] = json_text(fields.get("error_body"))[:_MAX_ERROR_CHARACTERS]
    values["headers"] = without_credentials(fields.get("headers"))
    return FeedbackEvent(decision_id=decision_id, **values)


def is_for_fallback(decision_id: str, fields: FeedbackFields) -> bool:
    """A fallback has no id. In the report of a call, response_id is something to record, not a name."""
    if decision_id != "" or any(fields.get(name) for name in ("pool", "reference", "session_id", "trace_id")):
        return False
    return not fields.get("response_id") or bool(fields.get("outcome") or fields.get("http_status"))
