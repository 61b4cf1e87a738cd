"""Keys for the proxy, whose own virtual keys need a database."""

import os

from litellm.proxy._types import UserAPIKeyAuth


async def check(request, api_key):
    if api_key == os.environ["LITELLM_MASTER_KEY"]:
        return UserAPIKeyAuth(api_key=api_key, user_role="proxy_admin")
    metadata = {"for-an-app": {}, "for-trials": {"routerd_trials": True}}[api_key]
    return UserAPIKeyAuth(api_key=api_key, user_role="internal_user", metadata=metadata)
