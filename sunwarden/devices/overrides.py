"""Stored settings that would outlive us: each is saved before it is changed, and put back after."""

import asyncio
import math
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from sunwarden.devices.interface import Memory, RefusedError

READ_BACK_TRIES = 5
READ_BACK_PAUSE_S = 0.1

# Beside each setting's own value, the memory holds these under its key and a suffix.
WRITTEN, REPLACED = " written", " replaced"  # by our last write, which a crash may have cut short
LIMIT = " limit"  # what a person set while we were in charge

_SAVED = TypeAdapter(dict[str, float])


class Owners(NamedTuple):
    """A setting's own value. It is an `edit` if a person set it while we were in charge."""

    value: float
    edit: bool


def left_behind(memory: Memory | None) -> bool:
    """Whether an earlier run may have left a setting changed."""
    if not (raw := memory and memory.load()):
        return False
    try:
        saved = _SAVED.validate_json(raw)
    except ValidationError:
        return True
    return not saved or not all(key.endswith(LIMIT) for key in saved)


class Overrides:
    """`get` and `put` reach a setting by a key, which must mean the same at the next start.

    A setting that holds what we did not write has been edited, and that is its own value now.
    """

    def __init__(
        self,
        memory: Memory | None,
        get: Callable[[str], Awaitable[float | None]],
        put: Callable[[str, float], Awaitable[None]],
    ) -> None:
        self._memory, self._get, self._put = memory, get, put
        self._confirmed: dict[str, float] = {}

    async def change(self, key: str, choose: Callable[[Owners], float]) -> tuple[float, ...]:
        """The old value and the new. Empty if it had that already: such settings live in flash."""
        saved, held = self._load(), await self._held(key)
        known = dict(saved)
        if key not in saved or self._edited(saved, key, held):
            if key in saved or key + LIMIT in saved:
                saved[key + LIMIT] = held
            saved[key] = saved[key + WRITTEN] = saved[key + REPLACED] = held
        value = choose(Owners(saved[key], edit=key + LIMIT in saved))
        if not _same(held, value):
            saved[key + WRITTEN], saved[key + REPLACED] = value, held
        if saved != known:
            try:
                self._save(saved)
            except Exception:  # a limit that we can no longer move must not stay
                if key in known and not _same(held, saved[key]):
                    await self._write(key, saved[key])
                raise
        self._confirmed[key] = held
        if _same(held, value):
            return ()
        await self._write(key, value)
        return held, value

    async def restore(self) -> bool:
        saved, wrote = self._load(), False
        for key in [key for key in saved if not key.endswith((WRITTEN, REPLACED, LIMIT))]:
            held = await self._held(key)
            if self._edited(saved, key, held):
                saved[key + LIMIT] = held
            elif not _same(held, saved[key]):
                await self._write(key, saved[key])
                wrote = True
            for suffix in ("", WRITTEN, REPLACED):
                saved.pop(key + suffix, None)
            self._save(saved)
            self._confirmed.pop(key, None)
        return wrote

    def _edited(self, saved: dict[str, float], key: str, held: float) -> bool:
        if key in self._confirmed:
            return not _same(held, self._confirmed[key])
        if key + WRITTEN not in saved:  # release 0.1 kept no such record
            return False
        return not any(_same(held, saved[key + suffix]) for suffix in ("", WRITTEN, REPLACED))

    async def _held(self, key: str) -> float:
        held = await self._get(key)
        if held is None:
            raise RefusedError("the setting cannot be read, so it could not be put back")
        return held

    async def _write(self, key: str, value: float) -> None:
        self._confirmed.pop(key, None)
        await self._put(key, value)
        for _ in range(READ_BACK_TRIES):
            if (held := await self._get(key)) is not None and _same(held, value):
                self._confirmed[key] = held
                return
            await asyncio.sleep(READ_BACK_PAUSE_S)
        raise RefusedError(f"the setting does not read back as {value:g}")

    def _load(self) -> dict[str, float]:
        raw = self._memory and self._memory.load()
        try:
            return _SAVED.validate_json(raw) if raw else {}
        except ValidationError:
            raise RefusedError("the saved copy of its own settings is damaged") from None

    def _save(self, saved: dict[str, float]) -> None:
        if self._memory is None:
            raise RefusedError("there is nowhere to save its own setting first")
        self._memory.save(_SAVED.dump_json(saved) if saved else b"")


def _same(first: float, second: float) -> bool:
    return math.isclose(first, second, abs_tol=1e-4, rel_tol=2e-7)
