"""A toy world and toy flight software, links in memory, and a clock that takes no time."""

import asyncio
import math
import selectors
from contextlib import suppress

from fsw.interface import Commands, Event, Sensors
from hil.errors import RunError
from hil.wire.frames import Deframer, encode
from hil.wire.fsw_process import serve
from hil.wire.fsw_protocol import FswProtocol
from hil.wire.link import Link
from hil.wire.messages import Shape
from hil.wire.plant_process import PlantProcess, Terms

SHAPE = Shape(wheels=3, rods=1, rate_hz=10.0)


class ToyWorld:
    """Three flywheels. `history` holds what acted in each step."""

    def __init__(self, cycles=50, shape=SHAPE, orders=None):
        self.sensors, self.commands = Sensors(), Commands()
        self.commands.assign(seq=-1, power=(1,) * 16)
        self.seq, self.cycles, self.shape = 0, cycles, shape
        self.speeds = [1.0, -2.0, 3.0]
        self.history, self.events, self.telemetry = [], [], []
        self.orders = orders or {}

    done = property(lambda self: self.seq >= self.cycles)
    powered = property(lambda self: [bool(on) for on in self.commands.power[:3]])

    def sense(self):
        t_s = self.seq / self.shape.rate_hz
        self.sensors.assign(seq=self.seq, t_s=t_s, applied_seq=self.commands.seq, has_q=True)
        self.sensors.q_BN = (math.cos(t_s), math.sin(t_s), 0.0, 0.0)
        self.sensors.speed_rad_s[:3] = self.speeds

    def advance(self):
        torques = self.commands.torque_nm[:3]
        self.speeds = [speed + torque / 7 for speed, torque in zip(self.speeds, torques, strict=True)]
        self.history.append((self.commands.seq, torques, self.commands.dipole_am2[0], self.powered))
        self.seq += 1

    def take_orders(self):
        return self.orders.pop(self.seq, [])

    def note(self, event):
        self.events.append(event)

    def note_telemetry(self, telemetry):
        self.telemetry.append(telemetry)

    def kinds(self):
        return [event.kind for event in self.events]


class ToySoftware:
    """Its commands depend on every frame that it has stepped on. At its 20th step it retires wheel 2."""

    def __init__(self, gain=0.3):
        self.sensors, self.commands = Sensors(), Commands()
        self.gain, self.steps, self.sum = gain, 0, 0.0
        self.events = []

    def adopt(self, powered):
        self.commands.power[:3] = list(map(int, powered))

    def order(self, order):
        self.events.append(Event(self.sensors.t_s, "obeyed", order.target, order.kind, order.details))

    def step(self):
        self.steps += 1
        self.sum += self.sensors.speed_rad_s[0] + self.sensors.applied_seq / 1000
        self.commands.torque_nm[:3] = [-self.gain * w - self.sum / 100 for w in self.sensors.speed_rad_s[:3]]
        self.commands.dipole_am2[0] = 1.5
        if self.steps == 20 and self.commands.power[1]:
            self.commands.power[1] = 0
            self.events.append(Event(self.sensors.t_s, "isolated", "wheel 2"))

    def take_events(self):
        events, self.events = self.events, []
        return events

    def telemetry(self):
        return {"sum": self.sum} if self.sensors.seq % 10 == 0 else {}


def flown_directly(cycles=50):
    """The reference: the same two toys with no link between them."""
    world, software = ToyWorld(cycles), ToySoftware()
    software.sensors, software.commands = world.sensors, world.commands
    while not world.done:
        world.sense()
        software.step()
        world.commands.seq = world.seq
        world.events += software.take_events()
        world.advance()
    return world


class MemoryLink(Link):
    """Real frames, carried by the event loop."""

    def __init__(self, delay_s=0.0005, medium="memory", float32=False):
        super().__init__("memory")
        self.delay_s, self.medium, self.float32 = delay_s, medium, float32
        self.peer, self.sent, self.deframer = None, [], Deframer()

    def send(self, message, damage=None):
        self.sent.append(message)
        data = encode(message, self.float32)
        self.write(data if damage is None else data[:3] + b"?" + data[3:])

    def write(self, data):
        asyncio.get_running_loop().call_later(self.delay_s, self.peer.on_bytes, data)

    def on_bytes(self, data):
        for item in self.deframer.feed(data):
            self.deliver(item)


def link_pair(**options):
    near, far = MemoryLink(**options), MemoryLink(**options)
    near.peer, far.peer = far, near
    return near, far


class VirtualLoop(asyncio.SelectorEventLoop):
    """Time passes when the loop would sleep, and by 0.1 ms a turn. `tick_s` makes the clock coarse."""

    def __init__(self, tick_s=None):
        self.true_s, self.tick_s = 1000.0, tick_s
        loop = self

        class Selector(selectors.SelectSelector):
            def select(self, timeout=None):
                assert loop.true_s < 1e5, "nothing ended the run"
                loop.true_s += 1e-4 + (1e5 if timeout is None else timeout)
                return []

        super().__init__(Selector())

    def time(self):
        return self.true_s if self.tick_s is None else self.true_s // self.tick_s * self.tick_s


def in_virtual_time(job, tick_s=None):
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(tick_s)) as runner:
        return runner.run(job)


def start_fsw(link, boot=1, shape=SHAPE, build=ToySoftware, after_s=0.0):
    async def later():
        await asyncio.sleep(after_s)
        return await serve(FswProtocol(build, shape, boot), link, give_up_s=60)

    return asyncio.create_task(later())


async def power_cut(task, link):
    """End the flight software with no goodbye."""
    link.send = lambda *_: None
    task.cancel()
    with suppress(asyncio.CancelledError):
        await task
    del link.send


async def fly(world, links=None, recorder=None, **terms):
    """A whole run of the toys. Returns the plant's process."""
    near, far = links or link_pair()
    fsw = start_fsw(far, shape=world.shape)
    process = PlantProcess(world, near, Terms(world.shape, **terms), recorder)
    try:
        await process.fly()
    except RunError:
        await power_cut(fsw, far) if not fsw.done() else fsw.exception()
        raise
    assert await asyncio.wait_for(fsw, 20) == "complete"
    return process


async def until(condition, patience_s=30):
    async with asyncio.timeout(patience_s):
        while not condition():
            await asyncio.sleep(0.005)
