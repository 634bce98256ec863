"""A new pseudo-terminal. We hold one end, and the peer opens the other as it would any serial port."""

import asyncio
import os

from hil.errors import InputError
from hil.wire.link import FLUSH_S
from hil.wire.serial_link import SerialLink


class Terminal:
    def __init__(self) -> None:
        if not hasattr(os, "openpty"):
            raise InputError("This system has no pseudo-terminals. Use --link mqtt, or a pair of COM ports.")
        import tty

        # The far end stays open here too, or ours would fail whenever no peer has it.
        self.fd, self._far_fd = os.openpty()
        tty.setraw(self._far_fd)
        os.set_blocking(self.fd, False)
        self.path = os.ttyname(self._far_fd)

    def unread(self) -> bool:
        import select

        return bool(select.select([self._far_fd], [], [], 0)[0])

    def close(self) -> None:
        os.close(self.fd)
        os.close(self._far_fd)


class PtyLink(SerialLink):
    """Once it is open, its `name` is the path for the peer."""

    def __init__(self, float32: bool = False) -> None:
        super().__init__("pty", baud=0, float32=float32)

    def _open(self) -> Terminal:
        terminal = Terminal()
        self.name = terminal.path
        return terminal

    async def flush(self) -> None:
        """Closing our end discards what the peer has not read, and that is the `end` message."""
        await super().flush()
        until_s = self._loop.time() + 4 * FLUSH_S
        while self._port and self._port.unread() and self._loop.time() < until_s:
            await asyncio.sleep(0.005)
