"""Follows one routed request through LiteLLM's retries and fallbacks, and reports on each call."""

import asyncio
import sys
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .. import AsyncClient, Decision
from .._errors import log
from .._feedback import FeedbackFields
from . import _failure
from ._answer import Answer, has_output, read_response, read_stream, untranslated
from ._request import GEMINI, Data, body_of

# routerd takes no larger request and answer.
_MAX_TRIAL_BYTES = 4 << 20


@dataclass
class _Attempt:
    """One call to a provider."""

    provider: str
    earlier: BaseException | None  # what was being handled when the call began
    started: float = field(default_factory=time.monotonic)
    failure: FeedbackFields | None = None
    response: Answer | None = None  # before LiteLLM translates it to the client's API
    first_token: float | None = None
    ended: float | None = None


class Call:
    def __init__(
        self, client: AsyncClient, decision: Decision, path: str, providers: Mapping[str, str]
    ) -> None:
        """`providers` gives the provider's id for each of LiteLLM's names."""
        self._client = client
        self._decision = decision
        self._path = path
        self._providers = providers
        self._attempt: _Attempt | None = None
        self._stream: Any = None
        self._chunks: list[Any] = []
        self._limits: dict[str, str] = {}
        self._cached = False
        self._done = False

    @property
    def provider(self) -> str | None:
        return self._attempt.provider if self._attempt else None

    def begin(self, deployment_id: str, model_name: str) -> None:
        """Notes a call to a deployment. One that LiteLLM translates to another API comes twice."""
        provider = self._providers.get(deployment_id) or self._providers.get(model_name) or model_name
        handling = sys.exc_info()[1]
        if self._attempt:
            if self._attempt.provider == provider and not self._attempt.failure:
                return
            if handling:  # no hook is told of a stream that fails before its first token and falls back
                self.fail(handling, in_stream=True)
            self._report(self._attempt.failure or {"outcome": "error"})
        self._attempt, self._limits = _Attempt(provider, handling), {}

    def fail(self, error: BaseException, *, in_stream: bool = False) -> None:
        if (attempt := self._attempt) and not attempt.failure:
            attempt.failure = _failure.describe(error, attempt.earlier, in_stream=in_stream)
            if attempt.failure.get("outcome") == "timeout":
                attempt.failure["waited_seconds"] = time.monotonic() - attempt.started

    def succeed(self, response: Any) -> None:
        if (attempt := self._attempt) and not attempt.response and self._stream is None:
            attempt.response, attempt.ended = read_response(response), time.monotonic()
            self._limits = _failure.limits_of(response)

    def respond(self, data: Data, response: Any) -> None:
        """The response is about to go to the client. If it is a stream, `end_stream` is still to come."""
        logging = data["litellm_logging_obj"]
        self._limits = (
            self._limits
            or _failure.limits_of(untranslated(response))
            or _failure.limits(logging.model_call_details.get("response_headers") or {})
        )
        self._cached = bool((logging.caching_details or {}).get("cache_hit"))
        if hasattr(response, "__aiter__"):
            self._stream = response
            return
        answer = read_response(response)
        if self._attempt and self._attempt.response:
            answer.usage = self._attempt.response.usage
        self._finish(data, answer)

    def pass_chunk(self, chunk: Any) -> None:
        self._chunks.append(chunk)
        if (attempt := self._attempt) and attempt.first_token is None and has_output(chunk):
            attempt.first_token = time.monotonic()

    def end_stream(self, data: Data, *, abandoned: bool) -> None:
        """`abandoned` says that the client or a guardrail ended the stream, and not the provider."""
        answer = read_stream(self._path, self._chunks, self._stream)
        if self._attempt and not (answer.whole or answer.error or abandoned):
            self._attempt.failure = self._attempt.failure or {"outcome": "error"}
        self._finish(data, answer)

    def end_unanswered(self) -> None:
        """The client gets an error. A provider may have answered even so, as when a guardrail blocks it."""
        nothing = Answer(body=str, output_bytes=int, whole=False)
        self._finish(None, (self._attempt and self._attempt.response) or nothing)

    def _finish(self, data: Data | None, answer: Answer) -> None:
        if self._done:
            return
        self._done = True
        attempt = self._attempt
        if attempt is None or self._cached:  # no provider was called, so none is paid
            self._report({"outcome": "cancelled", "input_tokens": 0, "output_tokens": 0})
        elif attempt.failure:
            # A provider bills what it had written when the gateway stopped waiting.
            billed = attempt.failure.get("outcome") == "timeout" and attempt.first_token
            self._report(attempt.failure | (_usage(answer) if billed else {}))
        elif answer.error:
            self._report({"http_status": 200, "error_body": answer.error})
        elif answer.pending:
            self._report({"outcome": "ok", "response_id": answer.id, "headers": self._limits})
        elif not answer.whole:
            self._report({"outcome": "cancelled", "response_id": answer.id, **_usage(answer)})
        else:
            self._report(self._success(attempt, answer))
            if self._decision.wants_answer and data is not None and self._path != GEMINI:
                request = dict(data)
                asyncio.get_running_loop().run_in_executor(
                    None, self._submit, request, answer, attempt.provider
                )

    def _success(self, attempt: _Attempt, answer: Answer) -> FeedbackFields:
        return {
            "outcome": "ok",
            "response_id": answer.id,
            "latency_seconds": (attempt.ended or time.monotonic()) - attempt.started,
            "first_token_seconds": attempt.first_token and attempt.first_token - attempt.started,
            "headers": self._limits,
            **_usage(answer),
        }

    def _report(self, fields: FeedbackFields) -> None:
        fields["provider"] = self.provider
        self._client.feedback(self._decision.decision_id, **fields)

    def _submit(self, data: Data, answer: Answer, provider: str) -> None:
        try:
            request, response = body_of(data), answer.body()
        except Exception as error:  # its message may quote the prompt
            log.warning("routerd: an answer was dropped: %s", type(error).__name__)
            return
        if len(request) + len(response) <= _MAX_TRIAL_BYTES:
            self._client.submit_answer(
                self._decision.decision_id, self._path, request, response, provider=provider
            )


def _usage(answer: Answer) -> FeedbackFields:
    if answer.usage and answer.whole:
        return {"usage_json": answer.usage}
    # Where the input is not counted either, routerd puts in its own estimate.
    return {"usage_json": answer.estimated_usage(), "estimated": True}
