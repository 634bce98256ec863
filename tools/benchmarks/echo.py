"""A bare asyncio echo, as the yardstick for links.py: no msgpack, no CRC, no checks, no simulation.

One side sends the bytes of a `sensors` frame, and a second process answers with those of a `commands` frame.
"""

import asyncio
import os
import socket
import subprocess
import sys
import time
import tty
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from urllib.parse import urlsplit

import aiomqtt

from hil.wire.pacing import approach

End = tuple[Callable[[bytes], Awaitable[object]], Callable[[], Awaitable[object]]]  # send, receive


@asynccontextmanager
async def terminal_end(fd: int) -> AsyncIterator[End]:
    reader = asyncio.StreamReader()
    with os.fdopen(fd, "rb", 0) as file:
        transport, _ = await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), file
        )

        async def send(data: bytes) -> None:
            os.write(fd, data)

        try:
            yield send, lambda: reader.readuntil(b"\0")
        finally:
            transport.close()


@asynccontextmanager
async def broker_end(address: str, sends: str, hears: str) -> AsyncIterator[End]:
    url, no_delay = urlsplit(address), [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client(url.hostname, url.port, socket_options=no_delay) as client:
        await client.subscribe(hears)
        yield lambda data: client.publish(sends, data), lambda: anext(client.messages)


def filler(size: int) -> bytes:
    return b"x" * (size - 1) + b"\0"


@asynccontextmanager
async def connected(link: str, answer_bytes: int) -> AsyncIterator[End]:
    """`link` is as for `nullspin run`."""
    async with AsyncExitStack() as stack:
        if link == "mqtt":
            from hil.wire.broker import LOOPBACK, embedded_broker

            link = f"mqtt://{LOOPBACK}:{await stack.enter_async_context(embedded_broker())}"
        if link == "serial":
            near, far = os.openpty()
            stack.callback(os.close, far)
            tty.setraw(far)
            link, end = os.ttyname(far), terminal_end(near)
        else:
            end = broker_end(link, "echo/sensors", "echo/commands")
        send, receive = await stack.enter_async_context(end)
        child = stack.enter_context(subprocess.Popen([sys.executable, __file__, link, str(answer_bytes)]))
        stack.callback(child.kill)
        await receive()  # It is ready.
        yield send, receive


async def round_trips_per_s(link: str, sizes: tuple[int, int], count: int) -> float:
    async with connected(link, sizes[1]) as (send, receive):
        frame, start_s = filler(sizes[0]), time.perf_counter()
        for _ in range(count):
            await send(frame)
            await receive()
        return count / (time.perf_counter() - start_s)


async def missed_share(link: str, sizes: tuple[int, int], count: int, rate_hz: float) -> float:
    """Paced as the plant is. A cycle is missed if it ends without its answer."""
    clock = asyncio.get_running_loop().time

    async def sleep_until(until_s: float) -> None:
        await asyncio.sleep(until_s - clock())

    async def count_misses() -> int:
        missed = 0
        for seq in range(count):
            await receive()
            missed += clock() >= start_s + (seq + 1) / rate_hz
        return missed

    async with connected(link, sizes[1]) as (send, receive):
        frame, start_s = filler(sizes[0]), clock()
        counting = asyncio.create_task(count_misses())
        for seq in range(count):
            while (now_s := clock()) < (due_s := start_s + seq / rate_hz):
                await approach(due_s, now_s, sleep_until)
            await send(frame)
        return await asyncio.wait_for(counting, 30) / count


async def answer(link: str, size: int) -> None:
    on_broker = link.startswith("mqtt://")
    end = (
        broker_end(link, "echo/commands", "echo/sensors")
        if on_broker
        else terminal_end(os.open(link, os.O_RDWR))
    )
    async with end as (send, receive):
        frame = filler(size)
        while True:
            await send(frame)
            await receive()


if __name__ == "__main__":
    asyncio.run(answer(sys.argv[1], int(sys.argv[2])))
