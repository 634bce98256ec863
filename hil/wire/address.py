"""What a user types after --link."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from hil.errors import InputError
from hil.wire.link import PSEUDO_TERMINALS, Link
from hil.wire.settings import LinkSettings

PASSWORD_VARIABLE = "NULLSPIN_MQTT_PASSWORD"
DEFAULT_PREFIX = "nullspin"
DEFAULT_BAUD = 115200
MAX_PREFIX = 200


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    prefix: str
    tls: bool = False
    user: str | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}/{self.prefix}"

    def with_user(self) -> str:
        return str(self).replace("://", f"://{quote(self.user, safe='')}@", 1) if self.user else str(self)


def is_mqtt(address: str) -> bool:
    return address.lower().startswith(("mqtt://", "mqtts://"))


def parse_broker(address: str, default_prefix: str = DEFAULT_PREFIX) -> BrokerAddress:
    # Looked for before parsing, so that no error repeats a password, whatever characters it holds.
    if ":" in address.partition("://")[2].rpartition("@")[0]:
        raise InputError(
            f"--link: a password in the address would show in process lists. Set {PASSWORD_VARIABLE} instead."
        )
    form = "Write it as mqtt://host:port/prefix, or mqtts:// for TLS."
    try:
        url = urlsplit(address)
        host, port = url.hostname, url.port
    except ValueError as error:
        raise InputError(f"--link {address}: {error}. {form}") from None
    if not host or port == 0:
        raise InputError(f"--link {address} names no {'port' if host else 'host'}. {form}")
    prefix = url.path.strip("/") or default_prefix
    if set("+#?") & set(address) or prefix[0] == "$" or not prefix.isprintable() or len(prefix) > MAX_PREFIX:
        raise InputError(
            f"--link {address}: a topic prefix has at most {MAX_PREFIX} characters, "
            "none of them +, # or ?, and does not start with $."
        )
    tls = url.scheme == "mqtts"
    user = unquote(url.username) if url.username else None
    return BrokerAddress(host, port or (8883 if tls else 1883), prefix, tls, user)


def link_to(address: str, side: str, settings: LinkSettings) -> Link:
    """The link for `side`, which is "plant" or "fsw". It opens on `async with`."""
    if is_mqtt(address):
        from hil.wire.mqtt_link import MqttLink

        return MqttLink(parse_broker(address), side, settings)
    if address in ("", "direct", "serial", "mqtt"):
        raise InputError(
            f"--link {address!r} is for `nullspin run`. Here, give an address: a serial device such as "
            "/dev/ttyUSB0, a pyserial URL, mqtt://host:port/prefix, or pty for a new pseudo-terminal."
        )
    if address == "pty":
        from hil.wire.pty_link import PtyLink

        return PtyLink(settings.float32)
    from hil.wire.serial_link import SerialLink

    return SerialLink(address, settings.baud or DEFAULT_BAUD, settings.float32)


def line_baud(address: str, settings: LinkSettings) -> int | None:
    """The baud rate to budget for. A pseudo-terminal or a socket has one only if the user states it."""
    if is_mqtt(address) or address in ("mqtt", "direct"):
        return None
    pseudo = address in ("pty", "serial") or str(Path(address).resolve()).startswith(PSEUDO_TERMINALS)
    return settings.baud or (None if pseudo or address.startswith(("socket://", "loop://")) else DEFAULT_BAUD)
