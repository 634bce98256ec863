"""The C client passes, and each mistake put into its source is named."""

import asyncio
import subprocess

import pytest

from hil.errors import RunError
from hil.wire import conform as conform_module
from hil.wire.conform import conform
from hil.wire.pty_link import PtyLink
from tests.hil.wire.rig import in_virtual_time, link_pair


async def findings_for(client):
    async with PtyLink() as link:
        with subprocess.Popen([client, link.name]) as process:
            try:
                return {found.rule: found for found in await conform(link, 30, patience_s=3)}
            finally:
                process.kill()


def having(result, findings):
    return {rule for rule, found in findings.items() if found.result == result}


MISTAKES = {
    "damage-is-dropped": [
        ("nullspin_wire.c", "(uint8_t)(crc >> 8 * i)) return false;", "0 && 0) return false;")
    ],
    "other-runs-are-ignored": [("client/client.c", " && run == client->run;", ";")],
    "adopts-powered": [("client/client.c", '"powered"', '"unread"')],
    "any-number-type": [("nullspin_wire.c", "return (double)single;", "return NAN;")],
    "hello-after-silence": [("client/client.c", " && now_ms - client->heard_ms < HELLO_EVERY_MS", "")],
    "readings-may-be-missing": [("client/client.c", "ns_get_readings", "ns_get_numbers")],
    "repeats-do-not-step": [
        ("client/client.c", "if (!client->stepped || sensors.seq > client->seq) ", ""),
        ("client/law.c", "(void)user;", "commands->dipole_am2[0] += 0.01;"),
    ],
    "new-run-resets": [("client/law.c", "(void)user;", "static int n; commands->dipole_am2[0] = n++;")],
    "answers-frames": [("client/client.c", '"seq", client->seq)', '"seq", client->seq + 1)')],
    "hello-is-complete": [("client/client.c", "VERSION = 1", "VERSION = 2")],
}


async def test_c_client_conforms_and_each_planted_mistake_breaks_just_its_rule(build_client, monkeypatch):
    monkeypatch.setattr(conform_module, "SILENCE_S", 3.0)
    clients = [build_client(), *(build_client(*changes) for changes in MISTAKES.values())]
    sound, *mistaken = await asyncio.gather(*map(findings_for, clients))
    assert sound.keys() - having("pass", sound) == {"events-repeat-until-acknowledged"}
    assert [having("broken", findings) for findings in mistaken] == [{rule} for rule in MISTAKES]


def test_c_client_uses_no_heap(build_client):
    assert b"alloc" not in build_client().read_bytes()


def test_frames_that_are_all_damaged_are_named_long_before_it_gives_up():
    said = []

    async def job():
        near, far = link_pair()
        far.write(b"\xfe\x80\x00" * 5)
        await conform(near, 60.0, 1.0, warn=said.append)

    with pytest.raises(RunError, match=r"No client said hello.*5 damaged"):
        in_virtual_time(job())
    assert ["baud rate" in text for text in said] == [True]
