"""Writes a decision into a request."""

from typing import Any

from litellm.proxy import proxy_server

from .. import Decision
from .._errors import log
from . import _models
from ._request import CHAT


def steer(data: dict[str, Any], path: str, decision: Decision, holder: str | None) -> dict[str, str]:
    """Returns the provider's id for each name that LiteLLM may now call, or nothing if it knows none.

    `holder` is the deployment that stores the response which the request continues.
    """
    providers: dict[str, str] = {}
    for provider in (decision.provider, *decision.fallbacks):
        if name := _models.name_of(provider, decision.model_for(provider)):
            providers.setdefault(name, provider)
    if decision.provider not in providers.values():
        log.warning("routerd: chose %r, which is no model_name or model_info.id", decision.provider)
        if decision.reason == "shadow" or not providers:
            return {}
    first, *rest = providers
    if decision.reason == "shadow":
        return _shadow(data, first, decision.provider)
    if holder and _models.leads_to(first, holder):  # which may be a deployment of the pool's own model
        providers[holder] = providers[first]
    if holder or decision.pinned:
        stay_with(holder or first, data)
    else:
        data["model"] = first
        if rest:
            data.setdefault("fallbacks", rest)
    if path == CHAT and data.get("stream") is True:
        _ask_for_usage(data)
    return providers


def _shadow(data: dict[str, Any], baseline: str, provider: str) -> dict[str, str]:
    """Moves nothing: LiteLLM balances the load and falls back as the operator has set it up to."""
    requested = data["model"]
    hosts = _models.ids_of(requested)
    if baseline in hosts:
        return {host: host for host in hosts} | {baseline: provider}
    own, baselines = _models.fallbacks_of(requested), _models.fallbacks_of(baseline)
    if _models.leads_to(requested, baseline) and (own or not baselines):
        return {requested: provider}
    data["model"] = baseline
    for kind in own.keys() - baselines.keys():
        data.setdefault(kind, [{baseline: own[kind]}])
    return {baseline: provider}


def stay_with(name: str, data: dict[str, Any]) -> None:
    """Sends a request to one model or deployment, and to no other if that fails."""
    data["model"] = name
    data["disable_fallbacks"] = True


def _ask_for_usage(data: dict[str, Any]) -> None:
    """LiteLLM does this itself, and hides the extra chunk, but only if it suits the pool's own deployment."""
    options = data.get("stream_options") or {}
    allowed = proxy_server.general_settings.get("always_include_stream_usage") is not False
    if allowed and isinstance(options, dict) and not options.get("include_usage"):
        data["stream_options"] = {**options, "include_usage": True}
        data["_litellm_strip_stream_usage"] = True
