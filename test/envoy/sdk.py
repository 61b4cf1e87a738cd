"""One question through each real SDK. Every function returns the response's headers and text."""

import pytest

from providers import CACHED_TOKENS, INPUT_TOKENS, OUTPUT_TOKENS

USAGE = {"input_tokens": INPUT_TOKENS, "cached_input_tokens": CACHED_TOKENS, "output_tokens": OUTPUT_TOKENS}


def chat(gateway, stream=False, prompt="Say hello.", **options):
    raw = gateway.openai.chat.completions.with_raw_response.create(
        model="auto", messages=[{"role": "user", "content": prompt}], stream=stream, **options
    )
    if stream:
        return raw.headers, "".join(choice.delta.content or "" for chunk in raw.parse() for choice in chunk.choices)
    return raw.headers, raw.parse().choices[0].message.content


def responses(gateway, stream=False, prompt="Say hello.", **options):
    raw = gateway.openai.responses.with_raw_response.create(model="auto", input=prompt, stream=stream, **options)
    if stream:
        return raw.headers, "".join(event.delta for event in raw.parse() if event.type == "response.output_text.delta")
    return raw.headers, raw.parse().output_text


def messages(gateway, stream=False, prompt="Say hello.", **options):
    raw = gateway.anthropic.messages.with_raw_response.create(
        model="auto-claude", max_tokens=100, messages=[{"role": "user", "content": prompt}], stream=stream, **options
    )
    if stream:
        return raw.headers, "".join(event.delta.text for event in raw.parse() if event.type == "content_block_delta")
    return raw.headers, raw.parse().content[0].text


each_api = pytest.mark.parametrize("ask", [chat, responses, messages])
streamed_or_not = pytest.mark.parametrize("stream", [False, True], ids=["whole", "streamed"])
