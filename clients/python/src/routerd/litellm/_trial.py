"""routerd's own calls to a trial's contestants and its judge. They are neither routed nor reported."""

from typing import Any

from fastapi import HTTPException
from litellm.proxy import proxy_server

from . import _models
from ._request import Data, headers_of


def is_trial(data: Data) -> bool:
    return "x-routerd-trial" in headers_of(data)


def let_through(data: dict[str, Any], key: Any) -> None:
    """Makes sure that the model named gives the answer, and is called once."""
    # Any client can send the header, and must not get round its pool's budget by it.
    if _models.pool_of(data.get("model")) and not _may_send_trials(key):
        raise HTTPException(
            403, "routerd: a trial needs an admin's key, or one with routerd_trials: true in its metadata"
        )
    data.update(
        disable_fallbacks=True, num_retries=0, cooldown_time=0, cache={"no-cache": True, "no-store": True}
    )


def _may_send_trials(key: Any) -> bool:
    is_open = proxy_server.master_key is None
    return is_open or key.user_role == "proxy_admin" or (key.metadata or {}).get("routerd_trials") is True
