"""Both ends in one event loop, for the direct link in real time."""

from hil.wire.frames import Message, Rejected, pack, unpack
from hil.wire.link import Link


class MemoryLink(Link):
    def __init__(self, float32: bool, peer: "MemoryLink | None" = None) -> None:
        super().__init__("the direct link")
        self.peer = peer or MemoryLink(float32, self)
        self._float32 = float32

    def send(self, message: Message, damage: float | None = None) -> None:
        self.peer.deliver(unpack(pack(message, self._float32)) if damage is None else Rejected.DAMAGED)
