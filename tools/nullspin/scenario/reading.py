"""Read TOML as people really save it, and change it by dotted keys."""

import codecs
import re
import tomllib
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from hil.errors import InputError

MAX_FILE_BYTES = 1 << 20
MAX_DEPTH = 16

Raw = dict[str, Any]

# tomllib takes quadratic time and memory over a long dotted key, whether its parts are bare or quoted.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MAX_DEPTH}}}", re.MULTILINE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HINTS = (
    (r"^```", "remove the Markdown fence"),
    (r"[“”‘’]", "use straight quotes"),
    (r"[−–]\s*\d", "use a plain hyphen as the minus sign"),
    (r"=\s*\[[^\]]*(?:\d\s+[-\d]|;)", "put commas between numbers, and each row in its own brackets"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"[=\[,]\s*-?\.\d|\d\.(?!\d)\s*($|[,\]#])", "put a digit on both sides of the decimal point"),
    (r"=\s*[-+\d.]+\s*[A-Za-z°%]", "give the number alone: the unit is in the key"),
    (r"=\s*[A-Za-z]", "put text in double quotes"),
)


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; failing those, Windows-1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def read_toml(path: Path) -> Raw:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return parse_toml(decode(data), str(path))


def parse_toml(text: str, origin: str) -> Raw:
    text = re.sub(r"\r\n?", "\n", text).replace("\u00a0", " ").rstrip("\x1a")
    if _LONG_KEY.search(text):
        raise InputError(f"{origin}: is nested deeper than the limit of {MAX_DEPTH} levels")
    try:
        return tidy(tomllib.loads(text), origin)
    except RecursionError:
        raise InputError(f"{origin}: is nested deeper than the limit of {MAX_DEPTH} levels") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else text.strip().rpartition("\n")[2]
        hint = next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line[:200])), "")
        raise InputError(f"{origin}: is not valid TOML: {error}: {line[:80]!r}{hint}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{origin}: holds a number with too many digits") from None


def tidy(value: Any, origin: str, depth: int = 0) -> Any:
    """A copy in plain lists and tables, with keys in lower case."""
    if depth > MAX_DEPTH:
        raise InputError(f"{origin}: is nested deeper than the limit of {MAX_DEPTH} levels")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, PathLike):
        return str(value)
    if isinstance(value, int) and value.bit_length() > 1000:  # too long for a float, or to be printed
        raise InputError(f"{origin}: holds a number with too many digits")
    if isinstance(value, list | tuple):
        return [tidy(item, origin, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    table: Raw = {}
    for key, item in value.items():
        if (name := str(key).strip().lower()) in table:
            raise InputError(f"{origin}: {name} is given twice, in different letter case; keep one")
        table[name] = tidy(item, origin, depth + 1)
    return table


def parse_assignments(assignments: Iterable[str]) -> Raw:
    """`dotted.key=VALUE`, where a bare word stands for itself, since a shell removes its quotes."""
    changes: Raw = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set {assignment[:80]}: write it as dotted.key=VALUE")
        changes.pop(key, None)  # The last one given is applied last.
        try:
            changes[key] = parse_toml(f"value = {text}", f"--set {key}")["value"]
        except InputError:
            if text[0] in "[{\"'":
                raise
            changes[key] = text
    return changes


def by_key(changes: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
    if not isinstance(changes, Mapping | None):
        raise InputError('set: give a dict by dotted key, such as {"fsw.damping": 0.7}')
    return [(str(key).strip().lower(), tidy(value, key)) for key, value in (changes or {}).items()]


def look_up(node: Any, key: str) -> Any:
    for part in key.split("."):
        if isinstance(node, list):
            node = {str(number): item for number, item in enumerate(node, 1)}
        node = node.get(part) if isinstance(node, dict) else None
    return node


def assign(table: Raw, dotted_key: str, value: Any) -> None:
    """A number in the key picks an entry of a list, counting from 1."""
    if "[" in dotted_key:
        raise InputError(f"{dotted_key[:80]}: pick an entry with a dot, counting from 1, as in faults.1.at_s")
    parts = dotted_key.strip().lower().split(".")
    if len(parts) > MAX_DEPTH:
        raise InputError(f"{dotted_key[:80]}: is nested deeper than the limit of {MAX_DEPTH} levels")
    node: Any = table
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        key: Any = part
        if isinstance(node, list):
            if not (part.isdecimal() and len(part) < 9 and 1 <= int(part) <= len(node)):
                raise InputError(
                    f"{dotted_key}: {above} is a list of {len(node)}; pick an entry, counting from 1"
                )
            key = int(part) - 1
        elif not isinstance(node, dict):
            raise InputError(f"{dotted_key}: {above} is a single value; set it as a whole")
        elif above and part.isdecimal() and depth < len(parts) - 1:
            raise InputError(f"{dotted_key}: the scenario has no list named {above}; set it as a whole")
        if depth == len(parts) - 1:
            node[key] = tidy(value, dotted_key)
        else:
            node = node[key] if isinstance(node, list) else node.setdefault(key, {})
