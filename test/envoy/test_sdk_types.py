"""Puts a long text in each string of the SDKs' request types, one at a time, and checks that routerd counts it."""

import collections.abc
import json
import re
import types
import typing

from anthropic.types import message_create_params
from anthropic.types.beta import message_create_params as beta_message_create_params
from openai.types.chat import completion_create_params
from openai.types.responses import response_create_params
from typing_extensions import get_type_hints, is_typeddict

WORDS = 4000
TEXT = "word " * WORDS
REQUESTS = [
    ("/v1/chat/completions", completion_create_params.CompletionCreateParamsBase),
    ("/v1/responses", response_create_params.ResponseCreateParamsBase),
    ("/v1/messages", message_create_params.MessageCreateParamsBase),
    ("/v1/messages", beta_message_create_params.MessageCreateParamsBase),
]
# Members, as "type.name" or ".name", whose strings the model does not read as text.
NOT_TEXT = re.compile(
    r"\.(id|call_id|tool_call_id|tool_use_id|annotations|logprobs)$"
    r"|\.(signature|fingerprint)$|^(reasoning.encrypted_content|redacted_thinking.data)$"
    r"|\.(image_url|audio_url|input_audio|file_data|file_url)$|^(base64.data|url.url|image_generation_call.result)$"
)
SETTINGS = {
    *("model", "metadata", "user", "safety_identifier", "inference_geo", "prediction", "web_search_options"),
    *("prompt_cache_key", "prompt_cache_options", "context_management", "compaction"),
    *("conversation", "previous_response_id", "thread", "container", "fallback_credit_token"),
}


def fillings(hint, within=()):
    """Yields each value of a type that has TEXT in one place, with the names of the members that lead there."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is str or hint is object:
        yield (), TEXT
    elif origin in (typing.Union, types.UnionType):
        for argument in arguments:
            yield from fillings(argument, within)
    elif origin in (dict, collections.abc.Mapping):
        yield from ((names, {"key": value}) for names, value in fillings(arguments[1], within))
    elif origin is not None and origin is not typing.Literal:  # some kind of list
        yield from ((names, [value]) for names, value in fillings(arguments[0], within))
    elif is_typeddict(hint) and hint not in within:
        members = get_type_hints(hint)
        tags = {n: typing.get_args(members[n])[0] for n in ("type", "role") if is_literal(members.get(n))}
        for name, member in members.items():
            for names, value in fillings(member, (*within, hint)):
                yield (f"{tags.get('type', '')}.{name}", *names), tags | {name: value}


def is_literal(hint):
    return typing.get_origin(hint) is typing.Literal


def test_all_text_is_counted(start):
    gateway = start(pool={"providers": [{"id": "a-dollar-a-token", "price": {"input": 1e6, "output": 0}}]})
    for path, request_type in REQUESTS:
        tokens = {}
        for names, request in fillings(request_type):
            if names[0][1:] not in SETTINGS and not any(map(NOT_TEXT.search, names)):
                reply = gateway.api("/v1/route", {"pool": "auto", "path": path, "body": json.dumps(request)})
                tokens[names] = reply["expected_cost_usd"]
        assert len(tokens) > 20
        assert [names for names in tokens if tokens[names] < 0.9 * WORDS] == []
