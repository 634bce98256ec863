"""The ports that drivers' bytes go through. Each failure is an OSError."""

import contextlib
import time
from collections.abc import Iterator
from typing import Any, Protocol

import serial

from hil.bench.drivers import driver_named
from hil.bench.entry import Entry

BRIDGE = "i2c-emulator:"  # before the path of the pseudo-terminal behind which an emulated bus stands
WRITE_TIMEOUT_S = 0.2


class Port(Protocol):
    def write(self, unit: int | None, data: bytes) -> None:
        """Send to the device at this address, and forget all that has been received so far."""

    def read(self, unit: int | None, size: int, wait_s: float) -> bytes:
        """Whatever has come, as soon as anything has."""

    def close(self) -> None: ...


def open_port(entry: Entry) -> Port:
    if driver_named(entry.driver).bus == "serial":
        return SerialPort(entry.port, entry.baud)
    if entry.port.startswith(BRIDGE):
        return EmulatedBus(SerialPort(entry.port.removeprefix(BRIDGE), entry.baud))
    return I2cBus(entry.port)


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except OSError:
        raise
    except Exception as error:  # pyserial lets termios.error and ValueError through.
        raise OSError(*error.args) from error


class SerialPort:
    def __init__(self, path: str, baud: int) -> None:
        with _as_os_error():
            self._serial = serial.serial_for_url(path, baud, write_timeout=WRITE_TIMEOUT_S, exclusive=True)
        # FTDI adapters hold each reply for 16 ms unless told not to. Other ports have no such setting.
        with contextlib.suppress(OSError, ValueError, AttributeError, NotImplementedError):
            self._serial.set_low_latency_mode(True)

    def write(self, unit: int | None, data: bytes) -> None:
        with _as_os_error():
            self._serial.reset_input_buffer()
            self._serial.write(data)

    def read(self, unit: int | None, size: int, wait_s: float) -> bytes:
        with _as_os_error():
            self._serial.timeout = wait_s
            first = self._serial.read(1)
            return first + self._serial.read(self._serial.in_waiting)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._serial.close()


class I2cBus:
    """A Linux I2C adapter. The write and the read are separate transfers, with a stop between them."""

    def __init__(self, path: str) -> None:
        try:
            import smbus2
        except ImportError:
            raise OSError("I2C needs Linux and the package smbus2") from None
        self._message: Any = smbus2.i2c_msg
        self._bus = smbus2.SMBus()
        try:
            self._bus.open(path)
        except OSError:
            self._bus.close()
            raise

    def write(self, unit: int | None, data: bytes) -> None:
        with contextlib.suppress(OSError):  # No acknowledge: the read then finds no fresh reply.
            self._bus.i2c_rdwr(self._message.write(unit, data))

    def read(self, unit: int | None, size: int, wait_s: float) -> bytes:
        reply = self._message.read(unit, size)
        try:
            self._bus.i2c_rdwr(reply)
        except OSError:
            time.sleep(wait_s)
            return b""
        return bytes(reply)

    def close(self) -> None:
        self._bus.close()


class EmulatedBus:
    """I2C transfers as bytes on a pseudo-terminal: the address with its read bit, a count, and any data."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self._asked = False

    def write(self, unit: int | None, data: bytes) -> None:
        self._port.write(unit, bytes([(unit or 0) << 1, len(data)]) + data)
        self._asked = False

    def read(self, unit: int | None, size: int, wait_s: float) -> bytes:
        if not self._asked:
            self._port.write(unit, bytes([(unit or 0) << 1 | 1, size]))
            self._asked = True
        return self._port.read(unit, size, wait_s)

    def close(self) -> None:
        self._port.close()
