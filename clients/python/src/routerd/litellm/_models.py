"""Matches routerd's providers with the models and deployments of LiteLLM's router."""

from typing import Any

from litellm.proxy import proxy_server
from litellm.responses.utils import ResponsesAPIRequestUtils

from . import _settings
from ._request import Data

_FALLBACK_KINDS = ("fallbacks", "context_window_fallbacks", "content_policy_fallbacks")


def pool_of(model: object) -> str | None:
    """The pool that a model stands for."""
    if proxy_server.llm_router is None or not isinstance(model, str):
        return None
    deployments = proxy_server.llm_router.get_model_list(model) or ()
    return _settings.pools().get(model) or next(filter(None, map(_pool, deployments)), None)


def pools() -> set[str]:
    deployments = proxy_server.llm_router.get_model_list() or ()
    return {*_settings.pools().values(), *filter(None, map(_pool, deployments))}


def name_of(provider: str, send_as: str) -> str | None:
    """What LiteLLM calls a provider: a model_name, or the model_info.id of one deployment."""
    router = proxy_server.llm_router
    for name in (provider, send_as):
        if router.is_recognized_model(name):
            return name
    return send_as if router.get_model_list(send_as) else None  # by a wildcard


def leads_to(name: str, other: str) -> bool:
    """Whether a name leads to every model and host that another does."""
    return _upstreams(name) >= _upstreams(other)


def ids_of(model: str) -> list[str]:
    """The ids of a model's deployments."""
    return [d["model_info"]["id"] for d in proxy_server.llm_router.get_model_list(model) or ()]


def fallbacks_of(model: str) -> dict[str, Any]:
    """The fallbacks that the operator has listed under this name, by kind."""
    return {
        kind: entry[model]
        for kind in _FALLBACK_KINDS
        for entry in getattr(proxy_server.llm_router, kind) or ()
        if isinstance(entry, dict) and model in entry
    }


async def holder_of(data: Data, call_type: str, caller: Data) -> str | None:
    """The id of the deployment that gave the previous response. LiteLLM writes it into the response's id."""
    if not data.get("previous_response_id"):
        return None
    # The hook that checks who owns the id, and decrypts it, may not have run yet. It runs here on a copy.
    if security := proxy_server.proxy_logging_obj.get_proxy_hook("responses_id_security"):
        data = await security.async_pre_call_hook(data=dict(data), call_type=call_type, **caller) or data
    deployment = ResponsesAPIRequestUtils.get_model_id_from_response_id(data["previous_response_id"])
    return str(deployment) if deployment and proxy_server.llm_router.has_model_id(deployment) else None


def _pool(deployment: Data) -> str:
    return str((deployment.get("model_info") or {}).get("routerd_pool") or "")


def _upstreams(name: str) -> set[tuple[Any, Any]]:
    router = proxy_server.llm_router
    deployments = [router.get_model_info(name)] if router.has_model_id(name) else router.get_model_list(name)
    return {(d["litellm_params"]["model"], d["litellm_params"].get("api_base")) for d in deployments or ()}
