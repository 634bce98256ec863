"""Events and orders must arrive once, on a link that promises nothing."""

from collections import deque
from itertools import islice

from hil.wire.frames import Message, pack

MAX_WAITING = 256
MAX_BYTES_A_FRAME = 1500  # leaves room in a frame for 16 wheels and their telemetry


class Mailbox:
    """Numbers each item and offers it again until it is acknowledged. When full, it drops the oldest."""

    def __init__(self) -> None:
        self._waiting: deque[tuple[Message, int]] = deque(maxlen=MAX_WAITING)
        self._last_id = self._offered_id = 0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def post(self, item: Message) -> None:
        self._last_id += 1
        item = item | {"id": self._last_id}
        if len(pack(item)) > MAX_BYTES_A_FRAME:  # It would hold back all that follow.
            item = {key: item[key] for key in ("id", "t_s", "kind", "target") if key in item}
        self._waiting.append((item, len(pack(item))))

    def acknowledge(self, up_to_id: int) -> None:
        while self._waiting and self._waiting[0][0]["id"] <= up_to_id:
            self._waiting.popleft()

    def make_room(self) -> None:
        """For a peer that got the last offer and does not acknowledge: what it has gives way to what is new."""
        excess = sum(size for _, size in self._waiting) - MAX_BYTES_A_FRAME
        while excess > 0 and self._waiting[0][0]["id"] <= self._offered_id:
            excess -= self._waiting.popleft()[1]

    def offer(self) -> list[Message]:
        """The oldest items, as many as fit."""
        items, room = [self._waiting[0][0]], MAX_BYTES_A_FRAME - self._waiting[0][1]
        for item, size in islice(self._waiting, 1, None):
            if (room := room - size) < 0:
                break
            items.append(item)
        self._offered_id = items[-1]["id"]
        return items
