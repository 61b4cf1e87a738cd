"""Reads `callback_settings.routerd`: the client's options, and `pools`."""

from typing import Any

import litellm

from .. import TLS


def client_options() -> dict[str, Any]:
    options = {name: value for name, value in _all().items() if name != "pools"}
    if options.get("tls") is not None:
        options["tls"] = TLS(**options["tls"])
    return options


def pools() -> dict[str, str]:
    """The pool for each model_name that is routed without a `model_info.routerd_pool`."""
    return _all().get("pools") or {}


def _all() -> dict[str, Any]:
    return litellm.callback_settings.get("routerd") or {}
