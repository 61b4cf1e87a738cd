"""Turns what callers have into text that protobuf accepts."""

import json
import re
from collections.abc import Mapping
from typing import Any

Json = str | bytes | Mapping[str, Any]
"""A JSON document, as it came or parsed."""

_CREDENTIAL = re.compile("auth|cookie|key|secret|token(?!s)", re.IGNORECASE)


def encodable(text: str) -> str:
    """Replaces lone surrogates, which JSON lets through and protobuf refuses."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def json_text(document: Json | None) -> str:
    if isinstance(document, bytes | bytearray):
        return document.decode(errors="replace")
    if document is None or isinstance(document, str):
        return encodable(document or "")
    return encodable(json.dumps(document, ensure_ascii=False, separators=(",", ":")))


def without_credentials(headers: Mapping[str, str] | None) -> dict[str, str]:
    return {
        encodable(name): encodable(str(value))
        for name, value in (headers or {}).items()
        if not _CREDENTIAL.search(name)
    }
