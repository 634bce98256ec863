"""An MQTT broker inside this process, on loopback, for `run --link mqtt`."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.broker import Broker
from amqtt.errors import BrokerError

from hil.errors import RunError

LOOPBACK = "127.0.0.1"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


@asynccontextmanager
async def embedded_broker() -> AsyncIterator[int]:
    """Yields its port."""
    for name in ("amqtt", "transitions"):  # A client that leaves is no news.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    for _ in range(3):  # Another program may take the port between our finding it and binding it.
        port = free_port()
        listeners = {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}}
        broker = Broker({"listeners": listeners, "plugins": plugins})
        try:
            await broker.start()
            break
        except BrokerError as error:
            problem = error
    else:
        raise RunError(f"Cannot start the embedded MQTT broker: {problem}.")
    try:
        yield port
    finally:
        await broker.shutdown()
