"""Real brokers on loopback, and a plain MQTT client to watch them with.

Import the fixtures that you use: `from tests.brokers import broker, embedded, mosquitto`.
`broker` runs a test once against each of the two.
"""

import contextlib
import getpass
import os
import shutil
import signal
import socket
import subprocess
import time

import msgpack
import paho.mqtt.client as mqtt
import pytest

from streams.mqtt.broker import EmbeddedBroker
from streams.mqtt.settings import BrokerSettings


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition, seconds=60):
    """Return the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


class _Broker:
    def __init__(self):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.settings = BrokerSettings(url=self.url)


class Embedded(_Broker):
    def __enter__(self):
        self.broker = EmbeddedBroker(BrokerSettings(port=self.port)).__enter__()
        return self

    def __exit__(self, *_):
        self.broker.__exit__()

    def crash(self):
        """Kill it, and return when it is back with nothing retained."""
        restarts = self.broker.restarts
        os.kill(self.broker.pid, signal.SIGKILL)
        wait_for(lambda: self.broker.restarts > restarts)


class Mosquitto(_Broker):
    """`configuration` replaces the open listener on `port`."""

    def __init__(self, folder):
        super().__init__()
        self.configuration = f"listener {self.port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        self._file = folder / f"mosquitto-{self.port}.conf"

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin:/opt/homebrew/sbin")
        assert program, "Mosquitto is not installed; scripts/test installs it"
        self._file.write_text(f"user {getpass.getuser()}\n{self.configuration}")
        self.process = subprocess.Popen([program, "-c", self._file], stderr=subprocess.DEVNULL)
        wait_for(lambda: self.process.poll() is not None or listening(self.port))
        assert self.process.poll() is None, "Mosquitto refused its configuration"

    def kill(self):
        self.process.kill()
        self.process.wait()

    def crash(self):
        """Kill it, and return when it is back with nothing retained."""
        self.kill()
        self.start()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()


@pytest.fixture
def embedded():
    with Embedded() as running:
        yield running


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture(params=["embedded", "mosquitto"])
def broker(request, tmp_path):
    with Embedded() if request.param == "embedded" else Mosquitto(tmp_path) as running:
        yield running


class PlainClient(contextlib.AbstractContextManager):
    """paho and msgpack alone, subscribed to one bed. `heard` holds (topic, map or None, retained)."""

    def __init__(self, port, bed, login=None):
        self.heard, self._prefix, subscribed = [], f"eegwatch/v1/{bed}/", []
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if login:
            self.client.username_pw_set(*login)
        self.client.reconnect_delay_set(0.1, 0.5)
        self.client.on_connect = lambda client, *_: client.subscribe(f"{self._prefix}#")
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.on_message = self._hear
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        wait_for(lambda: subscribed)

    def _hear(self, _client, _data, message):
        try:
            body = msgpack.unpackb(message.payload)
        except ValueError:
            body = None
        self.heard.append((message.topic.removeprefix(self._prefix), body, message.retain))

    def on(self, topic):
        """Return the maps heard so far on a topic."""
        return [body for name, body, _ in list(self.heard) if name == topic and body is not None]

    def send(self, topic, body, retain=False):
        payload = body if isinstance(body, bytes) else msgpack.packb(body)
        self.client.publish(self._prefix + topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
        self.client.on_message = self.client = None  # paho closes its last sockets only when it is collected
