"""Bare messages on an MQTT broker's topics: QoS 0, never retained."""

import asyncio
import logging
import os
import secrets
import socket
import ssl
from collections import deque
from contextlib import suppress
from typing import Any, Self

import aiomqtt

from hil.errors import InputError, RunError
from hil.wire.address import PASSWORD_VARIABLE, BrokerAddress
from hil.wire.frames import Message, Rejected, pack, unpack
from hil.wire.link import FLUSH_S, MAX_OUTBOX, REOPEN_EVERY_S, Link
from hil.wire.settings import LinkSettings

CONNECT_S = 5.0
KEEPALIVE_S = 3  # A connection that has gone quiet without closing is replaced within about twice this.
_HEARD_BY = {"plant": ("commands", "hello/fsw"), "fsw": ("sensors", "hello/plant")}
_QUIET = logging.Logger("mqtt", logging.CRITICAL)  # Each failure is reported once, in our own words.


class MqttLink(Link):
    medium = "tcp"

    def __init__(self, broker: BrokerAddress, side: str, settings: LinkSettings) -> None:
        super().__init__(str(broker))
        self._broker, self._side, self._float32 = broker, side, settings.float32
        self._user = broker.user or settings.user
        self._tls = _tls_context(broker, settings)
        self._types = {
            f"{broker.prefix}/{end}": end.split("/")[0] for end in (*_HEARD_BY[side], "refuse", "end")
        }
        self._outbox: deque[tuple[str, bytes]] = deque()
        self._to_send = asyncio.Event()
        self._idle = True

    async def __aenter__(self) -> Self:
        self._opened = asyncio.get_running_loop().create_future()
        self._task = asyncio.create_task(self._stay_connected())
        try:
            await self._opened
        except BaseException:
            self._task.cancel()
            raise
        return self

    async def flush(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(FLUSH_S):
                while not self.problem and not self._idle:
                    await asyncio.sleep(0.005)

    async def __aexit__(self, *_: object) -> None:
        await self.flush()
        # A cancellation that meets a reply is lost inside asyncio.wait_for before Python 3.12.
        while not self._task.done():
            self._task.cancel()
            await asyncio.wait([self._task], timeout=FLUSH_S)

    def send(self, message: Message, damage: float | None = None) -> None:
        payload = pack(message, self._float32)
        if damage is not None:
            # MQTT has no CRC of ours, as TCP lets no flipped bit through. A message cut short never decodes.
            payload = payload[: 1 + int(damage * (len(payload) - 1))]
        self.publish(f"hello/{self._side}" if message["type"] == "hello" else message["type"], payload)

    def publish(self, topic_end: str, payload: bytes) -> None:
        if self.problem:
            self.unsent += 1
            return
        if len(self._outbox) == MAX_OUTBOX:
            self._outbox.popleft()
            self.unsent += 1
        self._outbox.append((f"{self._broker.prefix}/{topic_end}", payload))
        self._idle = False
        self._to_send.set()

    async def _stay_connected(self) -> None:
        while True:
            try:
                await self._connection()
            except (aiomqtt.MqttError, OSError, ValueError) as error:
                if not self._opened.done():
                    self._opened.set_exception(RunError(self._complaint(error)))
                    return
                self.problem = self.problem or f"the connection to {self.name} dropped"
                self._outbox.clear()
                self._wake()
            await asyncio.sleep(REOPEN_EVERY_S)

    async def _connection(self) -> None:
        async with self._client() as client:
            grants = await client.subscribe([(topic, 0) for topic in self._types])
            if any(getattr(grant, "is_failure", False) for grant in grants):
                raise aiomqtt.MqttError(f"it does not let this user subscribe to {self._broker.prefix}/")
            if self._opened.done():
                self.reconnections += 1
            else:
                self._opened.set_result(None)
            self.problem = None
            # Messages never reach the client's queue, so the iterator ends only with the connection.
            jobs = [
                asyncio.ensure_future(job) for job in (anext(client.messages), self._keep_sending(client))
            ]
            try:
                done, _ = await asyncio.wait(jobs, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for job in jobs:
                    job.cancel()
            raise aiomqtt.MqttError(str([job.exception() for job in done]))

    async def _keep_sending(self, client: aiomqtt.Client) -> None:
        while True:
            while self._outbox:
                await client.publish(*self._outbox.popleft(), timeout=float("inf"))
            self._idle = True
            self._to_send.clear()
            await self._to_send.wait()

    def _client(self) -> aiomqtt.Client:
        on_message = self._on_message

        class StraightToInbox(asyncio.Queue[aiomqtt.Message]):
            """aiomqtt's own queue drops the newest message when it is full. A control loop wants that one."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                on_message(item)

        return aiomqtt.Client(
            self._broker.host,
            self._broker.port,
            username=self._user,
            password=os.environ.get(PASSWORD_VARIABLE) if self._user else None,
            identifier=f"nullspin{self._side}{secrets.token_hex(5)}",
            tls_context=self._tls,
            timeout=CONNECT_S,
            keepalive=KEEPALIVE_S,
            queue_type=StraightToInbox,
            logger=_QUIET,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    def _on_message(self, published: Any) -> None:
        item = Rejected.RETAINED if published.retain else unpack(published.payload)
        if not isinstance(item, Rejected) and item.get("type") != self._types.get(published.topic.value):
            item = Rejected.FOREIGN
        self.deliver(item)

    def _complaint(self, error: Exception) -> str:
        text = str(error).rstrip(".")
        if "CERTIFICATE_VERIFY_FAILED" in text:
            fix = "Set link.ca_file to the authority that signed its certificate, and use the name on it."
        elif "authorized" in text or "password" in text:
            fix = f"Set link.user, and put the password in {PASSWORD_VARIABLE}."
        elif "refused" in text:
            fix = "Start a broker there, or let `nullspin run --link mqtt` start its own."
        else:
            fix = "Check the host and the port, and whether it wants TLS (mqtts://) or not (mqtt://)."
        return f"Cannot connect to the MQTT broker at {self.name}: {text}. {fix}"


def _tls_context(broker: BrokerAddress, settings: LinkSettings) -> ssl.SSLContext | None:
    if not broker.tls:
        if settings.ca_file or settings.cert_file:
            raise InputError(f"link.ca_file and link.cert_file are for TLS, but {broker} is not mqtts://.")
        return None
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            key = "cert_file"
            context.load_cert_chain(settings.cert_file, settings.key_file)
    except OSError as error:
        problem = f"cannot load {getattr(settings, key)} ({error.strerror})"
        raise InputError(f"link.{key}: {problem}. Give the path of a PEM file.") from None
    return context
