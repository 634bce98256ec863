"""Frames on a serial device, a pyserial URL or a pseudo-terminal."""

import asyncio
import os
import socket
import threading
from collections import deque
from contextlib import suppress
from errno import EACCES, EAGAIN, EBUSY, ENOENT
from typing import Any, Self

import serial
from serial.urlhandler import protocol_socket

from hil.errors import InputError, RunError
from hil.wire.frames import Deframer, Message, encode
from hil.wire.link import FLUSH_S, MAX_OUTBOX, PSEUDO_TERMINALS, REOPEN_EVERY_S, Link

_READ_BYTES = 4096
_THREAD_POLL_S = 0.05


class SerialLink(Link):
    """The event loop watches the port where it can. Where it cannot (Windows, URLs), two threads do."""

    def __init__(self, address: str, baud: int, float32: bool = False) -> None:
        super().__init__(address)
        self.medium = "tcp" if address.startswith(("socket://", "rfc2217://")) else "serial"
        self._baud, self._float32 = baud, float32
        self._port: Any = None
        self._fd: int | None = None  # None while threads serve the port
        self._outbox: deque[bytes] = deque()
        self._unwritten = b""  # the rest of a frame that has begun to leave
        self._to_write = threading.Event()
        self._reopening: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        self._loop = asyncio.get_running_loop()
        try:
            self._attach(self._open())
        except ValueError as error:
            raise InputError(f"--link {self.name}: {error}.") from None
        except OSError as error:
            raise RunError(f"Cannot open the serial port {self.name}: {_advice(error)}") from None
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            await self.flush()
        finally:
            if self._reopening:
                self._reopening.cancel()
            self._detach()

    async def flush(self) -> None:
        until_s = self._loop.time() + FLUSH_S
        while self._port and (self._outbox or self._unwritten) and self._loop.time() < until_s:
            await asyncio.sleep(0.005)

    def send(self, message: Message, damage: float | None = None) -> None:
        if self._port is None:
            self.unsent += 1
            return
        data = encode(message, self._float32)
        if damage is not None:
            bit = int(damage * 8 * (len(data) - 1))
            data = data[: bit // 8] + bytes([data[bit // 8] ^ 1 << bit % 8]) + data[bit // 8 + 1 :]
        self.write(data)

    def write(self, data: bytes) -> None:
        if self._fd is not None and not self._unwritten:
            self._unwritten = data
            if not self._write_ready():
                self._loop.add_writer(self._fd, self._on_writable)
            return
        if len(self._outbox) >= MAX_OUTBOX:
            with suppress(IndexError):  # The writing thread may have emptied it since.
                self._outbox.popleft()
                self.unsent += 1
        self._outbox.append(data)
        self._to_write.set()

    def _open(self) -> Any:
        port = serial.serial_for_url(self.name, self._baud, timeout=_THREAD_POLL_S, exclusive=True)
        with suppress(AttributeError, ValueError, NotImplementedError):
            port.set_low_latency_mode(True)  # On Linux this sets an FTDI adapter's latency timer to 1 ms.
        if isinstance(tcp := getattr(port, "_socket", None), socket.socket):
            tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return port

    def _attach(self, port: Any) -> None:
        self._port, self._deframer, self.problem = port, Deframer(), None
        if "://" not in self.name and hasattr(port, "fd"):
            with suppress(NotImplementedError):
                self._loop.add_reader(port.fd, self._on_readable)
                self._fd = port.fd
                return
        for job in (self._keep_reading, self._keep_writing):
            threading.Thread(target=job, args=(port,), daemon=True).start()

    def _detach(self) -> None:
        port, self._port = self._port, None
        if self._fd is not None:
            self._loop.remove_reader(self._fd)
            self._loop.remove_writer(self._fd)
        self._fd, self._unwritten = None, b""
        self._outbox.clear()
        self._to_write.set()
        if port is not None:
            with suppress(OSError):
                port.close()

    def _drop(self, port: Any, problem: str) -> None:
        if port is self._port:
            self._detach()
            self.problem = f"{self.name} closed ({problem})"
            # The system gives a pseudo-terminal's name to the next one, which may be somebody's shell.
            self.gone = self.name.startswith(PSEUDO_TERMINALS)
            if not self.gone:
                self._reopening = self._loop.create_task(self._reopen())
            self._wake()

    async def _reopen(self) -> None:
        while self._port is None:
            await asyncio.sleep(REOPEN_EVERY_S)
            with suppress(OSError, ValueError):
                self._attach(await asyncio.to_thread(self._open))
                self.reconnections += 1

    def _on_readable(self) -> None:
        try:
            data = os.read(self._port.fd, _READ_BYTES)
        except BlockingIOError:
            return
        except OSError as error:
            self._drop(self._port, error.strerror or "read failed")
            return
        if data:
            self._on_bytes(data)
        else:  # Always ready and always empty: this is how an unplugged adapter looks.
            self._drop(self._port, "unplugged")

    def _on_bytes(self, data: bytes) -> None:
        for item in self._deframer.feed(data):
            self.deliver(item)

    def _write_ready(self) -> bool:
        """Write what the port takes. True if nothing is left."""
        try:
            while self._unwritten:
                self._unwritten = self._unwritten[os.write(self._port.fd, self._unwritten) :]
                if self._outbox and not self._unwritten:
                    self._unwritten = self._outbox.popleft()
        except BlockingIOError:
            return False
        except OSError as error:
            self._drop(self._port, error.strerror or "write failed")
        return True

    def _on_writable(self) -> None:
        if self._write_ready() and self._fd is not None:
            self._loop.remove_writer(self._fd)

    def _keep_reading(self, port: Any) -> None:
        handed_over = threading.Event()  # One read at a time, or the loop's own queue would have no bound.

        def hand_over(data: bytes) -> None:
            self._on_bytes(data)
            handed_over.set()

        try:
            while port is self._port:
                if data := _read_some(port):
                    handed_over.clear()
                    self._loop.call_soon_threadsafe(hand_over, data)
                    while port is self._port and not handed_over.wait(_THREAD_POLL_S):
                        pass
        except Exception as error:  # pyserial raises many kinds when a port is closed under it.
            self._drop_from_thread(port, error)

    def _keep_writing(self, port: Any) -> None:
        try:
            while port is self._port:
                self._to_write.wait(_THREAD_POLL_S)
                self._to_write.clear()
                while self._outbox and port is self._port:
                    self._unwritten = self._outbox.popleft()
                    port.write(self._unwritten)
                    self._unwritten = b""
        except Exception as error:
            self._drop_from_thread(port, error)

    def _drop_from_thread(self, port: Any, error: Exception) -> None:
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._drop, port, str(error))


def _read_some(port: Any) -> bytes:
    """Wait for one byte, then take those behind it."""
    data = port.read(1)
    if data and isinstance(port, protocol_socket.Serial):  # Its `in_waiting` is only ever 0 or 1.
        with suppress(BlockingIOError):
            return data + port._socket.recv(_READ_BYTES)
        return data
    return data + port.read(min(port.in_waiting, _READ_BYTES)) if data else data


def _advice(error: OSError) -> str:
    if error.errno == ENOENT:
        from serial.tools.list_ports import comports

        present = ", ".join(sorted(port.device for port in comports())) or "none"
        return f"there is no such device. Ports on this machine: {present}."
    if error.errno == EACCES:
        return "permission denied. On Linux, join the group that owns it (often dialout) and log in again."
    if error.errno in (EAGAIN, EBUSY):
        return "another program has it open."
    return f"{error}."
