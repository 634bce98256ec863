"""Fixtures that need a program from outside Python: a broker and a C compiler."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

from hil.wire.broker import free_port

FIRMWARE = Path(__file__).parents[1] / "tools" / "firmware"


def program(name):
    found = shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/usr/local/sbin"]))
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is not installed")
    return found


def self_signed(folder, name):
    """The paths of a new certificate for the loopback address, and of its key."""
    certificate, key = (str(folder / f"{name}-{part}.pem") for part in ("cert", "key"))
    request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name}"
    files = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([program("openssl"), *request.split(), *files], check=True, capture_output=True)
    return certificate, key


class Mosquitto:
    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.address = f"mqtt://127.0.0.1:{self.port}/bench"

    def start(self, *lines):
        config = self.folder / "mosquitto.conf"
        head = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        config.write_text("\n".join([*head, *(lines or ["allow_anonymous true"]), ""]))
        self.process = subprocess.Popen([program("mosquitto"), "-c", config], stderr=subprocess.DEVNULL)
        deadline = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.01)
        raise AssertionError("Mosquitto did not start")

    def start_secured(self, user, password, *lines):
        """With TLS and one account. Returns the path of its certificate, which is its own authority."""
        (certificate, key), accounts = self_signed(self.folder, "broker"), self.folder / "accounts"
        subprocess.run([program("mosquitto_passwd"), "-c", "-b", accounts, user, password], check=True)
        self.start(f"certfile {certificate}", f"keyfile {key}", f"password_file {accounts}", *lines)
        self.address = self.address.replace("mqtt:", "mqtts:")
        return certificate

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()


@pytest.fixture
def mosquitto(tmp_path):
    """Not yet started."""
    broker = Mosquitto(tmp_path)
    yield broker
    broker.stop()


@pytest.fixture(scope="session")
def build_client(tmp_path_factory):
    """Compiles the C client, with each given text of its sources replaced by another."""

    def build(*changes):
        folder = shutil.copytree(FIRMWARE, tmp_path_factory.mktemp("client") / "firmware")
        for name, old, new in changes:
            source = (folder / name).read_text()
            assert old in source
            (folder / name).write_text(source.replace(old, new))
        sources = [folder / "nullspin_wire.c", *(folder / "client").glob("*.c")]
        strict = [] if changes else ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
        subprocess.run(
            [program("cc"), "-std=c99", *strict, *sources, "-lm", "-o", folder / "fsw"], check=True
        )
        return folder / "fsw"

    return build
