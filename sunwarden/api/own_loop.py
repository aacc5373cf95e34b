"""Running a coroutine from plain code, even where an event loop is running, as in a notebook."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")


def run_in_own_loop(work: Coroutine[Any, Any, T]) -> T:
    """An interruption cancels the work, and waits until it has tidied up."""
    canceller: Future[Callable[[], object]] = Future()

    async def cancellable() -> T:
        task = asyncio.create_task(work)
        canceller.set_result(partial(task.get_loop().call_soon_threadsafe, task.cancel))
        return await task

    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(asyncio.run, cancellable()).result()
        except KeyboardInterrupt:
            with suppress(RuntimeError):  # the loop has closed
                canceller.result()()
            raise
