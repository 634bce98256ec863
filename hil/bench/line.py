"""One port and the devices on it: runs drivers' jobs against the clock, and keeps the gate informed."""

import errno
import itertools
import os
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

from hil.bench.drivers import driver_named
from hil.bench.entry import Entry
from hil.bench.gate import Gate
from hil.bench.ports import Port, open_port
from hil.bench.protocol import Ask, DeviceError, Driver, Limits, Talk

T = TypeVar("T")
Message = dict[str, Any]

MAX_REPLY_BYTES = 8192
QUIET_S = 0.012  # between attempts to stop: a RoboClaw drops a damaged request after 10 ms of silence
TRIES = 4
STOP_PATIENCE_S = 1.0
ADVICE = {
    errno.ENOENT: "is it plugged in? `python -m serial.tools.list_ports` lists the serial ports",
    errno.EACCES: "on Linux, join the group that owns the port, often dialout or i2c",
    errno.EAGAIN: "another program has locked the port",
}


class Clock(Protocol):
    def monotonic(self) -> float: ...
    def sleep(self, seconds: float, /) -> None: ...


class Line:
    def __init__(
        self,
        units: Sequence[Sequence[Entry]],
        gate: Gate,
        tell: Callable[[Message], None],
        clock: Clock = time,
        opener: Callable[[Entry], Port] = open_port,
    ) -> None:
        self.first = units[0][0]
        self.drivers = [driver_named(unit[0].driver)(unit) for unit in units]
        self.found: list[Driver[Any]] = []
        self._gate, self._tell, self._clock, self._opener = gate, tell, clock, opener
        self._port: Port | None = None
        self._stamp_s = 0.0
        self._answered_s = dict.fromkeys(self.drivers, 0.0)
        self._bytes = self._replies = 0

    def identify(self) -> dict[str, Message]:
        """For each entry, its `identity` or a `problem`."""
        results: dict[str, Message] = {}
        for driver in self.drivers:
            try:
                identity = "".join(filter(str.isprintable, self._insist(driver, driver.identify)))
                result = {"identity": identity}
                for entry in driver.entries:
                    if entry.identity and entry.identity not in identity:
                        raise DeviceError(f"it is {identity!r}, and the scenario expects {entry.identity!r}")
                self.found.append(driver)
            except (DeviceError, OSError) as error:
                result = {"problem": _words(error)}
            results |= dict.fromkeys((entry.name for entry in driver.entries), result)
        return results

    def prepare(self, limits: Limits) -> dict[str, Message]:
        return self._each(lambda driver: {"watchdog_s": self._insist(driver, lambda: driver.prepare(limits))})

    def enable(self) -> dict[str, Message]:
        return self._each(lambda driver: self._insist(driver, driver.enable) or {})

    def measure(self, commands: bool) -> dict[str, Message]:
        """What a cycle costs on this line, and how much of that is its bytes."""
        cycles = []
        for _ in range(7):
            started_s, self._bytes, self._replies = self._clock.monotonic(), 0, 0
            if commands:
                self.command()
            self.read()
            cycles.append((self._clock.monotonic() - started_s, self._bytes, self._replies))
        cycle_s, count, replies = statistics.median_low(cycles)
        cost = {"cycle_s": cycle_s, "bytes_s": count * 10 / self.first.baud, "replies": replies}
        return {self.first.port: cost | {"devices": len(self.found), "baud": self.first.baud}}

    def read(self) -> None:
        for driver in self._until_stopped():
            started_s = self._clock.monotonic()
            if (readings := self._attempt(driver, driver.read())) is False:
                continue
            common = {"t": self._stamp_s, "round_trip_s": self._clock.monotonic() - started_s}
            for entry, reading in zip(driver.entries, readings, strict=True):
                if (value := self._gate.observe(entry.name, reading, self._stamp_s)) is not None:
                    facts = reading._replace(value=value)._asdict()
                    self._tell({"type": "read", "name": entry.name} | facts | common)

    def command(self) -> None:
        for driver in self._until_stopped():
            passed = [self._gate.vet(entry.name, self._clock.monotonic()) for entry in driver.entries]
            # A command whose acknowledgement is lost has most likely arrived all the same.
            self._attempt(driver, driver.command([each.demand for each in passed]))
            for entry, each in zip(driver.entries, passed, strict=True):
                self._tell({"type": "sent", "name": entry.name, "t": self._stamp_s, "effort": each.effort})

    @property
    def ramping(self) -> bool:
        return any(self._gate.ramping(entry.name) for driver in self.found for entry in driver.entries)

    def stop(self) -> dict[str, str | None]:
        """For each entry, None once it has confirmed that it is off, or else what is wrong."""
        problems = dict.fromkeys(sorted(self.drivers, key=lambda driver: -self._answered_s[driver]), "")
        deadline_s, rounds = self._clock.monotonic() + STOP_PATIENCE_S, 0
        # In rounds, those that answered last first, so that a silent device keeps no other waiting.
        while problems and (rounds < TRIES or self._clock.monotonic() < deadline_s):
            rounds += 1
            for driver in list(problems):
                try:
                    self._run(driver, driver.stop())
                    del problems[driver]
                except Exception as error:  # Whatever a driver does wrong, the others must be stopped.
                    problems[driver] = _words(error)
                    self._clock.sleep(QUIET_S)
        return {entry.name: problems.get(driver) for driver in self.drivers for entry in driver.entries}

    def close(self) -> None:
        if self._port:
            self._port.close()
        self._port = None

    def _until_stopped(self) -> Iterator[Driver[Any]]:
        return itertools.takewhile(lambda _: self._gate.reason is None or self.ramping, self.found)

    def _each(self, job: Callable[[Driver[Any]], Message]) -> dict[str, Message]:
        results: dict[str, Message] = {}
        for driver in self.found:
            try:
                result = job(driver)
            except (DeviceError, OSError) as error:
                result = {"problem": _words(error)}
            results |= dict.fromkeys((entry.name for entry in driver.entries), result)
        return results

    def _insist(self, driver: Driver[Any], job: Callable[[], Talk[T]]) -> T:
        for _ in range(TRIES - 1):
            try:
                return self._run(driver, job())
            except DeviceError:
                self._clock.sleep(driver.entry.reply_timeout_s)
        return self._run(driver, job())

    def _attempt(self, driver: Driver[Any], talk: Talk[Any]) -> Any:
        """The job's result, or False. A failed port closes the gate: a replugged device may have reset."""
        try:
            return self._run(driver, talk)
        except (DeviceError, OSError) as error:
            if isinstance(error, OSError):
                self._gate.close(f"{driver.entry.port} ({driver.entry.name}) failed: {_words(error)}")
            for entry in driver.entries:
                self._tell({"type": "missed", "name": entry.name, "problem": _words(error)})
            return False

    def _run(self, driver: Driver[Any], talk: Talk[T]) -> T:
        self._stamp_s = self._clock.monotonic()
        try:
            self._port = port = self._port or self._opener(self.first)
            ask = next(talk)
            while True:
                ask = talk.send(self._exchange(port, driver.entry, ask))
        except StopIteration as finished:
            self._answered_s[driver] = self._stamp_s
            return finished.value
        except OSError:
            self.close()
            raise

    def _exchange(self, port: Port, entry: Entry, ask: Ask) -> Any:
        if ask.stamps:
            self._stamp_s = self._clock.monotonic()
        port.write(entry.unit, ask.request)
        self._bytes += len(ask.request)
        if ask.pause_s:
            self._clock.sleep(ask.pause_s)
        if ask.find is None:
            return None
        wait_s = (
            entry.reply_timeout_s + ask.patience_s + (len(ask.request) + ask.reply_bytes) * 10 / entry.baud
        )
        deadline_s, received = self._clock.monotonic() + wait_s, b""
        while (left_s := deadline_s - self._clock.monotonic()) > 0 and len(received) < MAX_REPLY_BYTES:
            received += port.read(entry.unit, ask.reply_bytes, left_s)
            if (reply := ask.find(received)) is not None:
                self._bytes, self._replies = self._bytes + len(received), self._replies + 1
                return reply
        if received:
            raise DeviceError(f"its reply makes no sense (it starts {received[:8].hex(' ')})")
        if ask.optional:
            return None
        raise DeviceError(f"no reply in {wait_s * 1000:.0f} ms")


def _words(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in ADVICE:
        return f"{os.strerror(error.errno or 0)}: {ADVICE[error.errno]}"
    return str(getattr(error, "strerror", None) or error) or type(error).__name__
