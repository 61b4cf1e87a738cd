"""Plays a script through LiteLLM's Router, on a simulated clock.

Standard input is {"strategy": ..., "script": ...}. The output lists, for each request of the script,
the hosts that were called and the seconds that it took.
"""

import asyncio
import contextlib
import json
import os
import random
import selectors
import sys
from collections.abc import Callable
from typing import Any

os.environ["LITELLM_LOCAL_MODEL_COST_MAP"] = "True"
os.environ["LITELLM_LOG"] = "ERROR"

import litellm
import time_machine

EPOCH = 1_800_000_000
RETRIES = 2  # LiteLLM's default; routerd gets as many fallbacks

Json = dict[str, Any]


class SimulatedLoop(asyncio.SelectorEventLoop):
    """An event loop that moves the clock on to its next timer, in place of waiting for it."""

    def __init__(self, traveller: time_machine.Traveller) -> None:
        self.elapsed = 0.0
        loop = self

        class Selector(selectors.SelectSelector):
            def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
                if timeout:
                    loop.elapsed += timeout
                    traveller.move_to(EPOCH + loop.elapsed)
                return []

        super().__init__(Selector())

    def time(self) -> float:
        return self.elapsed

    def run_in_executor(self, executor: Any, func: Callable[..., Any], *args: Any) -> asyncio.Future[Any]:  # type: ignore[override]
        """Runs at once: time must not pass while a thread works."""
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future


class Hosts(litellm.CustomLLM):  # type: ignore[misc]
    """Answers as the script says. The model is a host's index, and the prompt a request's."""

    def __init__(self, script: Json) -> None:
        super().__init__()
        self.script = script
        self.called: list[list[int]] = [[] for _ in script["requests"]]

    async def acompletion(self, model: str, messages: list[Json], **_: Any) -> Any:
        host, number = int(model), int(messages[0]["content"])
        self.called[number].append(host)
        answer = self.script["requests"][number]["answers"][host]
        await asyncio.sleep(answer["seconds"])
        errors = {429: litellm.RateLimitError, 500: litellm.InternalServerError, 503: litellm.ServiceUnavailableError}
        if error := errors.get(answer["status"]):
            raise error(message="as scripted", llm_provider="scripted", model=model)
        tokens_in, tokens_out = self.script["input_tokens"], answer["output_tokens"]
        return litellm.ModelResponse(
            model=model,
            choices=[{"message": {"role": "assistant", "content": "An answer."}}],
            usage={"prompt_tokens": tokens_in, "completion_tokens": tokens_out, "total_tokens": tokens_in + tokens_out},
        )


async def play(strategy: str, script: Json) -> list[Json]:
    hosts = Hosts(script)
    litellm.custom_provider_map = [{"provider": "scripted", "custom_handler": hosts}]
    litellm.utils.custom_llm_setup()
    deployments = [
        {
            "model_name": "llama",
            "model_info": {"id": host["name"]},
            "litellm_params": {
                "model": f"scripted/{index}",
                "input_cost_per_token": host["price"] / 1e6,
                "output_cost_per_token": host["price"] / 1e6,
            },
        }
        for index, host in enumerate(script["hosts"])
    ]
    router = litellm.Router(model_list=deployments, routing_strategy=strategy, num_retries=RETRIES)
    loop = asyncio.get_running_loop()

    async def send(number: int, at: float) -> Json:
        await asyncio.sleep(at)
        start = loop.time()
        with contextlib.suppress(Exception):  # the hosts that were called tell whether it was served
            await router.acompletion(model="llama", messages=[{"role": "user", "content": str(number)}])
        return {"called": hosts.called[number], "seconds": loop.time() - start}

    return await asyncio.gather(*(send(n, request["at"]) for n, request in enumerate(script["requests"])))


def main() -> None:
    litellm.suppress_debug_info = True
    job = json.load(sys.stdin)
    random.seed(job["script"]["seed"])
    with time_machine.travel(EPOCH, tick=False) as traveller:
        results = SimulatedLoop(traveller).run_until_complete(play(job["strategy"], job["script"]))
    json.dump(results, sys.stdout)


if __name__ == "__main__":
    main()
