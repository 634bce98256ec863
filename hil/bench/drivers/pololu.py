"""Pololu Simple Motor Controllers (first generation and G2) in binary mode: a coil or a brushed wheel."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from hil.bench.entry import RPM, Bridged
from hil.bench.protocol import OFF, Ask, Demand, DeviceError, Driver, Limits, Mode, Reading, Talk

START, FORWARD, REVERSE, BRAKE, GET, VERSION, STOP = 0x83, 0x85, 0x86, 0x92, 0xA1, 0xC2, 0xE0
ERRORS, ANALOG_1, DUTY, TEMPERATURE = 0, 12, 21, 24
FULL = 3200
SAFE_START, COMMAND_TIMEOUT = 1 << 0, 1 << 3
ERROR_NAMES = (
    *("safe start", "input invalid", "serial error", "command timeout", "kill switch"),
    *("supply low", "supply high", "too hot", "driver fault", "error line"),
)
COPIES = 3
SPREAD = 100  # Counts by which copies of a live value may differ.


class PololuEntry(Bridged):
    device_number: int | None = Field(None, ge=0, le=127)
    """For several controllers on one line."""
    crc: Literal["off", "commands", "both"] = "off"
    """As stored in the controller."""
    command_timeout_s: float | None = Field(None, ge=0.2, le=5)
    """As stored in the controller. Arming tests it."""
    tach_rpm_per_count: float | None = Field(None, gt=0)
    """Of a wheel's analog tachometer on AN1."""
    tach_zero_count: float = Field(2048, ge=0, le=4095)
    """Its reading at rest."""

    @model_validator(mode="after")
    def _measured(self) -> Self:
        if self.wheel:
            self.require("tach_rpm_per_count")
        return self

    @property
    def unit(self) -> int | None:
        return self.device_number


def crc7(data: bytes) -> bytes:
    value = 0
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = (value ^ 0x91 if value & 1 else value) >> 1
    return bytes([value])


def _errors(bits: int) -> str | None:
    return ", ".join(name for bit, name in enumerate(ERROR_NAMES) if bits >> bit & 1) or None


class Pololu(Driver[PololuEntry]):
    settings = PololuEntry
    serves = ("wheel", "rod")
    emulator = "hil.bench.emulators.pololu:PololuController"

    _version: bytes | None = None
    _started = False

    def identify(self) -> Talk[str]:
        def find(received: bytes) -> bytes | None:
            replies = self._split(received, [4, 4])
            return replies[0] if replies and replies[0] == replies[1] and replies[0][1] == 0 else None

        self._version = version = yield Ask(self._packet(VERSION) * 2, find, 10)
        number = "" if self.entry.device_number is None else f", device {self.entry.device_number}"
        return f"Pololu SMC 0x{version[0]:04X}, firmware {version[3]:x}.{version[2]:02x}{number}"

    def read(self) -> Talk[list[Reading]]:
        entry = self.entry
        errors, raw, temperature = yield from self._get(
            ERRORS, ANALOG_1 if entry.wheel else DUTY, TEMPERATURE
        )
        if entry.tach_rpm_per_count and entry.wheel:
            if not 0 < raw < 4095:  # Against a rail, the true speed could be anything beyond it.
                raise DeviceError("the tachometer on AN1 is disconnected or out of range")
            value = (raw - entry.tach_zero_count) * entry.tach_rpm_per_count * RPM
        else:
            value = raw / FULL * entry.capacity
        return [Reading(value, temperature / 10, _errors(errors if self._started else errors & ~SAFE_START))]

    def prepare(self, limits: Limits) -> Talk[float | None]:
        """The timeout is a stored setting that the serial port can neither set nor read. So we try it."""
        if (timeout_s := self.entry.command_timeout_s) is None:
            return None
        yield from self.command([OFF])
        yield Ask(self._packet(START), pause_s=timeout_s * 1.1 + 0.05)
        (errors,) = yield from self._get(ERRORS)
        yield Ask(self._packet(STOP))
        # Our question ends the timeout, but the safe start that it caused remains.
        if not errors & (SAFE_START | COMMAND_TIMEOUT):
            raise DeviceError(
                f"it did not stop after {timeout_s:g} s of silence: store that command timeout, with safe "
                "start on, in Pololu's Control Center, or leave out command_timeout_s"
            )
        return timeout_s

    def enable(self) -> Talk[None]:
        yield from self.command([OFF])
        yield Ask(self._packet(START))
        if problem := _errors((yield from self._get(ERRORS))[0]):
            raise DeviceError(f"its output stays off: {problem}")
        self._started = True

    def command(self, demands: Sequence[Demand]) -> Talk[None]:
        mode, value, speed_rad_s = demands[0]
        duty = int(round(self.entry.duty(value, speed_rad_s) * FULL, 6))
        request = self._packet(REVERSE if duty < 0 else FORWARD, abs(duty) % 32, abs(duty) // 32)
        if mode is Mode.OFF and self.entry.wheel:
            request += self._packet(BRAKE, 0)  # Coast: zero duty alone may short the motor.
        yield Ask(request)

    def stop(self) -> Talk[None]:
        yield from self.command([OFF])
        yield Ask(self._packet(STOP))
        self._started = False
        if duty := (yield from self._get(DUTY))[0]:
            raise DeviceError(f"its duty is still {duty / FULL:.0%}")

    def _get(self, *variables: int) -> Talk[list[int]]:
        """Replies are bare numbers. So each is asked for three times, and the middle value taken, which one
        damaged copy cannot be; and the version, which we know, is asked for at a place that keeps moving."""
        if self._version is None:
            yield from self.identify()
        requests = [self._packet(GET, variable) for variable in variables] * COPIES
        sizes = [2] * len(requests)
        place = self.next_of(range(len(requests) + 1))
        requests.insert(place, self._packet(VERSION))
        sizes.insert(place, 4)

        def find(received: bytes) -> list[int] | None:
            replies = self._split(received, sizes)
            if not replies or replies.pop(place) != self._version:
                return None
            numbers = [int.from_bytes(reply, "little", signed=True) for reply in replies]
            copies = [sorted(numbers[n :: len(variables)]) for n in range(len(variables))]
            return [c[1] for c in copies] if all(c[-1] - c[0] <= SPREAD for c in copies) else None

        return (yield Ask(b"".join(requests), find, sum(sizes)))

    def _split(self, received: bytes, sizes: Sequence[int]) -> list[bytes] | None:
        extra = self.entry.crc == "both"
        if len(received) != sum(sizes) + extra * len(sizes):
            return None
        replies = []
        for size in sizes:
            replies.append(received[:size])
            if extra and received[size : size + 1] != crc7(received[:size]):
                return None
            received = received[size + extra :]
        return replies

    def _packet(self, code: int, *data: int) -> bytes:
        number = self.entry.device_number
        packet = bytes([code, *data] if number is None else [0xAA, number, code & 0x7F, *data])
        return packet if self.entry.crc == "off" else packet + crc7(packet)
