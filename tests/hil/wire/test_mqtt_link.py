import asyncio
import socket
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import aiomqtt
import pytest

from hil.errors import InputError, RunError
from hil.wire import mqtt_link
from hil.wire.address import PASSWORD_VARIABLE, BrokerAddress, link_to, parse_broker
from hil.wire.broker import embedded_broker
from hil.wire.frames import Rejected, pack
from hil.wire.plant_process import PlantProcess, Terms
from hil.wire.settings import Corrupt, LinkSettings, Loss
from tests.hil.wire.rig import SHAPE, ToyWorld, flown_directly, fly, start_fsw, until
from tests.programs import self_signed


@asynccontextmanager
async def both_ends(address, **settings):
    near, far = (link_to(address, side, LinkSettings(**settings)) for side in ("plant", "fsw"))
    async with near, far:
        yield near, far


async def flown_on(address, cycles=50, faults=(), **settings):
    world = ToyWorld(cycles)
    async with both_ends(address, **settings) as links:
        process = await fly(world, links, faults=faults)
    assert world.history == flown_directly(cycles).history
    return process.figures()


async def test_embedded_broker_with_loss_and_corruption_changes_no_number():
    faults = [Loss(at_s=0, fraction=0.05), Corrupt(at_s=0, fraction=0.05)]
    async with embedded_broker() as port:
        assert (await flown_on(f"mqtt://127.0.0.1:{port}", 100, faults))["repeats"] > 0


async def test_two_benches_on_one_broker_exchange_no_frames(mosquitto):
    address = mosquitto.start().address
    for figures in await asyncio.gather(flown_on(address), flown_on(address + "/2")):
        assert "foreign" not in figures["rejected_by_reason"]


async def test_topics_are_as_documented_and_a_retained_or_misplaced_message_is_dropped(mosquitto):
    command = {"type": "commands", "run": 1, "seq": 0, "torque": []}
    async with aiomqtt.Client("127.0.0.1", mosquitto.start().port) as other:
        await other.publish("bench/commands", pack(command), qos=1, retain=True)
        await other.subscribe("bench/hello/#")
        async with link_to(mosquitto.address, "plant", LinkSettings()) as link:
            await other.publish("bench/end", pack(command))
            await other.publish("bench/commands", pack(command))
            await until(lambda: len(link._inbox) == 3)
            assert list(iter(link.take, None)) == [Rejected.RETAINED, Rejected.FOREIGN, command]
            link.send({"type": "hello"})
            heard = await anext(other.messages)
    assert (heard.topic.value, heard.payload, heard.retain) == (
        "bench/hello/plant",
        b"\x81\xa4type\xa5hello",
        0,
    )


@asynccontextmanager
async def long_run(near, far, **settings):
    world = ToyWorld(10**6)
    terms = Terms(SHAPE, LinkSettings(**settings))
    both = asyncio.gather(PlantProcess(world, near, terms).fly(), start_fsw(far))
    await until(lambda: world.seq > 30)
    yield world
    world.cycles = world.seq + 20
    await asyncio.wait_for(both, 40)
    assert world.history == flown_directly(world.cycles).history


async def test_run_survives_a_broker_restart_and_every_connection_has_tcp_nodelay(mosquitto, monkeypatch):
    no_delay = []

    async def subscribe(client, *topics, original=aiomqtt.Client.subscribe):
        no_delay.append(client._client.socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))
        return await original(client, *topics)

    monkeypatch.setattr(aiomqtt.Client, "subscribe", subscribe)
    async with both_ends(mosquitto.start().address) as links, long_run(*links) as world:
        mosquitto.stop()
        await until(lambda: "link_lost" in world.kinds())
        mosquitto.start()
    assert world.kinds() == ["isolated", "link_lost", "link_restored"]
    assert list(map(bool, no_delay)) == [True] * 4


async def test_relay_that_swallows_traffic_is_noticed_and_the_connection_replaced(mosquitto, monkeypatch):
    monkeypatch.setattr(mqtt_link, "KEEPALIVE_S", 1)
    open_pipes, swallowing = set(), set()

    async def pipe(reader, writer):
        open_pipes.add(reader)
        with suppress(OSError):
            while data := await reader.read(4096):
                if reader not in swallowing:
                    writer.write(data)
        writer.close()

    async def relay(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", mosquitto.port)
        await asyncio.gather(pipe(reader, far_writer), pipe(far_reader, writer))

    mosquitto.start()
    async with await asyncio.start_server(relay, "127.0.0.1", 0) as server:
        near = link_to(
            f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}/bench", "plant", LinkSettings()
        )
        far = link_to(mosquitto.address, "fsw", LinkSettings())
        async with near, far, long_run(near, far, timeout_s=0.3) as world:
            world.events.clear()
            swallowing |= open_pipes
    assert (world.events[0].kind, world.events[0].cause) == ("link_lost", "no command for 0.3 s")
    assert near.reconnections >= 1


async def test_tls_with_a_password_and_each_way_to_get_it_wrong(mosquitto, monkeypatch):
    ca_file = mosquitto.start_secured("ada", "s3cret word")
    monkeypatch.setenv(PASSWORD_VARIABLE, "s3cret word")
    await flown_on(mosquitto.address, user="ada", ca_file=ca_file)
    await flown_on(mosquitto.address.replace("//", "//ada@"), ca_file=ca_file)
    with pytest.raises(RunError, match=r"link\.ca_file"):
        await flown_on(mosquitto.address, user="ada")
    with pytest.raises(InputError, match="not mqtts://"):
        await flown_on(mosquitto.address.replace("mqtts", "mqtt"), ca_file=ca_file)
    with pytest.raises(InputError, match=r"link\.ca_file: cannot load"):
        await flown_on(mosquitto.address, ca_file=ca_file + ".missing")
    monkeypatch.setenv(PASSWORD_VARIABLE, "wrong word")
    with pytest.raises(RunError, match=PASSWORD_VARIABLE) as refusal:
        await flown_on(mosquitto.address, user="ada", ca_file=ca_file)
    assert "wrong word" not in str(refusal.value)


async def test_broker_that_asks_for_a_certificate_gets_cert_file_and_key_file(
    mosquitto, monkeypatch, tmp_path
):
    certificate, key = self_signed(tmp_path, "client")
    ca_file = mosquitto.start_secured("ada", "word", f"cafile {certificate}", "require_certificate true")
    monkeypatch.setenv(PASSWORD_VARIABLE, "word")
    account = {"user": "ada", "ca_file": ca_file}
    await flown_on(mosquitto.address, **account, cert_file=certificate, key_file=key)
    (both := tmp_path / "both.pem").write_text(Path(certificate).read_text() + Path(key).read_text())
    await flown_on(mosquitto.address, **account, cert_file=str(both))
    with pytest.raises(InputError, match=r"link\.cert_file: cannot load"):
        await flown_on(mosquitto.address, **account, cert_file=certificate)
    with pytest.raises(RunError, match="Cannot connect"):
        await flown_on(mosquitto.address, **account)


async def test_absent_broker_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"mqtt://127.0.0.1:{reserved.getsockname()[1]}/x"
        with pytest.raises(RunError, match=f"Cannot connect to the MQTT broker at {address}.*Start a broker"):
            await flown_on(address)


def test_address_defaults():
    assert parse_broker("MQTT://Lab") == BrokerAddress("lab", 1883, "nullspin")
    assert str(parse_broker("mqtts://ada@[::1]/a/b/")) == "mqtts://[::1]:8883/a/b"


@pytest.mark.parametrize(
    "address",
    ["mqtt://", "mqtt://h:port", "mqtt://h/a/#", "mqtt://h/+", "mqtt://h/$SYS", "mqtt://ada:s3c/r#et@h"],
)
def test_bad_address_is_refused_without_repeating_a_password(address):
    with pytest.raises(InputError) as refusal:
        parse_broker(address)
    assert "s3c" not in str(refusal.value)
