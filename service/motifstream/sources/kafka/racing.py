"""Asks several brokers the same thing, so that one that hangs cannot hold up the answer."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import TypeVar

Broker = TypeVar("Broker")
Answer = TypeVar("Answer")

_HEAD_START_SECONDS = 0.5


async def first_answer(ask: Callable[[Broker], Awaitable[Answer]], brokers: Iterable[Broker]) -> Answer:
    """Ask each broker as soon as the one before has failed or has had its head start.

    If all of them fail, this raises an ExceptionGroup of their errors.
    """
    untried = list(brokers)
    asking: set[asyncio.Future[Answer]] = set()
    failures: list[Exception] = []
    try:
        while untried or asking:
            if untried:
                question: asyncio.Future[Answer] = asyncio.ensure_future(ask(untried.pop(0)))
                question.add_done_callback(lambda done: done.cancelled() or done.exception())
                asking.add(question)
            timeout = _HEAD_START_SECONDS if untried else None
            finished, asking = await asyncio.wait(asking, timeout=timeout, return_when="FIRST_COMPLETED")
            for question in finished:
                try:
                    return question.result()
                except Exception as failure:
                    failures.append(failure)
    finally:
        for question in asking:
            question.cancel()
    raise ExceptionGroup("no broker answered", failures)
