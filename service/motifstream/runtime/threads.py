"""Keeps work off the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class Worker:
    """One thread, which runs calls in the order given. Unlike the loop's own pool, nothing waits for it."""

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=name)

    def run(self, call: Callable[[*Arguments], Result], *arguments: *Arguments) -> asyncio.Future[Result]:
        return asyncio.wrap_future(self._thread.submit(call, *arguments))

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
