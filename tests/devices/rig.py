"""A driver with its adapter, as a zone would run it."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager
from pathlib import Path

from sunwarden.devices.adapter import LiveDriver
from sunwarden.devices.interface import Memory, Setup
from sunwarden.devices.registry import make_equipment
from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity

BANK = Bank.of("agm", 12, 100)  # at most 15 V and 30 A
V, A, T = Quantity.VOLTAGE, Quantity.CURRENT, Quantity.TEMPERATURE
QUICK = {"poll_seconds": 0.02, "stale_seconds": 3}


def in_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    return run


async def until(condition, limit_s=15):
    async with asyncio.timeout(limit_s):
        while not condition():
            await asyncio.sleep(0.005)


def set_points(voltage_v=14.4, current_a=20, life_s=60):
    expires = time.time() + life_s
    return SetPoints(
        battery="bank", voltage_v=voltage_v, current_a=current_a, load_on=True, expires=expires
    )


def memory_in(saves):
    return Memory(lambda: saves[-1] if saves else None, saves.append)


def equipment(
    driver, settings, measures=(), controls=(), folder=Path(), saves=None, bank=BANK, **more
):
    memory = memory_in([] if saves is None else saves)
    return make_equipment(driver, settings, Setup(measures, controls, folder, bank, memory, **more))


async def one_sample(driver, settings, **setup):
    device = equipment(driver, settings, probing=True, **setup)
    async with device.connect():
        return await device.read()


@asynccontextmanager
async def in_background(job):
    """Ends the job as a process does on its way out: one cancel, then patience."""
    task = asyncio.create_task(job)
    try:
        await asyncio.sleep(0)
        yield
    finally:
        assert task.cancel(), task.exception()
        await asyncio.wait([task])
        assert task.cancelled()


@asynccontextmanager
async def running(device, allow_writes=True):
    """Yields the live driver, with its writes in `audit`."""
    audit = []
    driver = LiveDriver("north.box", device, allow_writes=allow_writes, audit=audit.append)
    driver.audit = audit
    async with in_background(driver.run()):
        yield driver


def reads(driver, quantity):
    return driver.measure(0.0)[quantity]


async def switched(driver, relay, active, manual=False):
    """The write, once it has settled."""
    driver.switch(relay, active, None, manual=manual)
    await until(lambda: driver.settled)
    return driver.last[relay]


async def regulated(driver, orders):
    """The write that these set points lead to."""
    text = f"{orders.current_a:.1f} A"
    driver.regulate(orders)
    await until(lambda: "charger" in driver.last and text in driver.last["charger"].text)
    return driver.last["charger"]
