"""Reads a response, or the chunks of a stream, for its usage and for how it ended."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import litellm
import orjson

from ._request import CHAT, GEMINI, MESSAGES, RESPONSES

# For estimates only, where the provider gave no count.
_BYTES_PER_TOKEN = 4
_DATA_LINE = re.compile(rb"^data: ?(\{.*)$", re.MULTILINE)
_OUTPUTS = ("choices", "output", "content", "candidates")
_OUTPUT_TOTALS = {  # by the input's total in the same API
    "prompt_tokens": "completion_tokens",
    "promptTokenCount": "candidatesTokenCount",
}


@dataclass
class Answer:
    """What came back from a provider, whole or in part."""

    body: Callable[[], str | bytes]
    """Gives the JSON body or the event stream. It is slow, and needed only for a trial."""
    output_bytes: Callable[[], int]
    """Measures the output, for an estimate."""
    whole: bool
    id: str = ""
    usage: dict[str, Any] = field(default_factory=dict)
    """The provider's own counts so far. They are final only if the answer is whole."""
    error: Mapping[str, Any] | None = None
    """An error that came with the status 200."""
    pending: bool = False
    """The provider goes on in the background, and will count the usage later."""

    def estimated_usage(self) -> dict[str, Any]:
        """The counts so far, with the output raised to what has passed."""
        total = next((name for of, name in _OUTPUT_TOTALS.items() if of in self.usage), "output_tokens")
        passed = -(-self.output_bytes() // _BYTES_PER_TOKEN)
        usage = {**self.usage, total: max(self.usage.get(total, 0), passed)}
        return {name: n for name, n in usage.items() if name not in ("total_tokens", "totalTokenCount")}


def read_response(response: Any) -> Answer:
    """Reads a whole response of any API."""
    status = _get(response, "status")
    output = next(filter(None, (_get(response, name) for name in _OUTPUTS)), ())
    answer = Answer(
        body=lambda: _json(response),
        output_bytes=lambda: len(_json(output)),
        whole=True,
        id=_get(response, "id") or _get(response, "responseId") or "",
        error={"error": _plain(_get(response, "error"))} if status == "failed" else None,
        pending=status in ("queued", "in_progress"),
    )
    _merge(answer.usage, _get(response, "usage") or _get(response, "usageMetadata"))
    if answer.usage:  # OpenAI keeps these two outside its usage object
        searches = sum(_get(item, "type") == "web_search_call" for item in output)
        _merge(answer.usage, {"service_tier": _get(response, "service_tier"), "web_searches": searches})
    return answer


def has_output(chunk: Any) -> bool:
    if isinstance(chunk, bytes | str):
        return b"content_block_delta" in _bytes(chunk) or b'"parts"' in _bytes(chunk)
    return any(_texts(chunk))


def read_stream(path: str, chunks: Sequence[Any], stream: Any) -> Answer:
    """Reads the chunks that went to the client. `stream` is LiteLLM's own object for them."""
    readers = {CHAT: _read_chat, RESPONSES: _read_responses, MESSAGES: _read_messages, GEMINI: _read_gemini}
    answer = readers[path](chunks)
    # LiteLLM gives a cut chat stream an ending, and fills in missing usage without saying so.
    # The chunks that it read from the provider show both.
    received = getattr(untranslated(stream), "chunks", None)
    fell_back = getattr(stream, "fallback_headers_adopted", False)  # then they are the failed attempt's
    if isinstance(received, list) and not fell_back:
        original = _read_chat(received)
        answer.whole, answer.usage = original.whole, original.usage
    elif path == CHAT and chunks and not answer.usage:
        _merge(answer.usage, (getattr(chunks[-1], "_hidden_params", None) or {}).get("usage"))
    return answer


def untranslated(stream: Any) -> Any:
    """The chat stream that LiteLLM makes a Responses stream from, or else the stream itself."""
    return getattr(getattr(stream, "_billing_source", None), "litellm_custom_stream_wrapper", stream)


def _read_chat(chunks: Sequence[Any]) -> Answer:
    answer = Answer(
        body=lambda: _json(litellm.stream_chunk_builder(list(chunks))),
        output_bytes=lambda: _text_bytes(chunks),
        whole=any(
            _get(c, "finish_reason") for chunk in reversed(chunks) for c in _get(chunk, "choices") or ()
        ),
        id=_get(chunks[-1], "id") if chunks else "",
    )
    for chunk in chunks:
        if usage := _get(chunk, "usage"):
            _merge(answer.usage, usage)
    if answer.usage:
        _merge(answer.usage, {"service_tier": _get(chunks[0], "service_tier")})
    return answer


def _read_responses(events: Sequence[Any]) -> Answer:
    latest = next((r for event in reversed(events) if (r := _get(event, "response"))), None)
    answer = read_response(latest)
    answer.whole = latest is not None and not answer.pending
    answer.pending = answer.pending and bool(_get(latest, "background"))
    answer.output_bytes = lambda: _text_bytes(events)
    return answer


def _read_messages(chunks: Sequence[Any]) -> Answer:
    text = b"".join(map(_bytes, chunks))
    answer = Answer(body=lambda: text, output_bytes=lambda: _text_bytes(list(_events(text))), whole=False)
    for event in _events(text, without=b'"content_block_delta"'):
        message = event.get("message") or event
        answer.id = answer.id or message.get("id") or ""
        _merge(answer.usage, message.get("usage"))
        answer.whole = answer.whole or event.get("type") == "message_stop"
        if event.get("type") == "error":
            answer.error = answer.error or event
    return answer


def _read_gemini(chunks: Sequence[Any]) -> Answer:
    text = b"".join(map(_bytes, chunks))
    events = list(_events(text))
    answer = Answer(body=lambda: text, output_bytes=lambda: _text_bytes(events), whole=False)
    for event in events:
        answer.id = answer.id or event.get("responseId") or ""
        _merge(answer.usage, event.get("usageMetadata"))
        blocked = (event.get("promptFeedback") or {}).get("blockReason")
        if blocked or any(candidate.get("finishReason") for candidate in event.get("candidates") or ()):
            answer.whole = True
        if event.get("error"):
            answer.error = answer.error or event
    return answer


def _events(stream: bytes, without: bytes | None = None) -> Iterator[Any]:
    for line in _DATA_LINE.findall(stream):
        if without is None or without not in line:
            with contextlib.suppress(ValueError):  # the last line of a cut stream
                yield orjson.loads(line)


def _texts(chunk: Any) -> Iterator[object]:
    """The output in one chunk of any API."""
    for candidate in _get(chunk, "candidates") or ():
        yield from (_get(part, "text") for part in _get(_get(candidate, "content"), "parts") or ())
    for part in _get(chunk, "choices") or [chunk]:
        delta = _get(part, "delta")
        if isinstance(delta, str):
            yield delta
        elif delta:
            for name in ("content", "reasoning_content", "text", "thinking", "partial_json"):
                yield _get(delta, name)
            for call in _get(delta, "tool_calls") or ():
                yield _get(_get(call, "function"), "arguments")


def _text_bytes(chunks: Sequence[Any]) -> int:
    return sum(len(_bytes(text)) for chunk in chunks for text in _texts(chunk) if isinstance(text, str))


def _merge(totals: dict[str, Any], update: Any) -> None:
    """A stream's counts are running totals, and an event may give 0 or null for one that has not changed."""
    for name, value in (_plain(update) or {}).items():
        if isinstance(value, Mapping):
            details = dict(totals.get(name) or {})
            _merge(details, value)
            value = details
        if value:
            totals[name] = value


def _get(value: Any, name: str) -> Any:
    """LiteLLM gives models and dicts, depending on the provider."""
    return value.get(name) if isinstance(value, dict) else getattr(value, name, None)


def _plain(value: Any) -> Any:
    return value.model_dump(exclude_none=True, warnings=False) if hasattr(value, "model_dump") else value


def _json(value: Any) -> bytes:
    return bytes(orjson.dumps(value, default=lambda v: _plain(v) if hasattr(v, "model_dump") else str(v)))


def _bytes(chunk: Any) -> bytes:
    if isinstance(chunk, bytes):
        return chunk
    return chunk.encode(errors="replace") if isinstance(chunk, str) else b"data: %s\n\n" % _json(chunk)
