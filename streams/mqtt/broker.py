"""The embedded broker: rumqttd in a child process."""

import errno
import json
import logging
import socket
import ssl
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Self

from streams.errors import InputError
from streams.mqtt.settings import LOOPBACK, PASSWORD_VARIABLE, Address, BrokerSettings
from streams.mqtt.topics import full_topic, result_filters

log = logging.getLogger(__name__)

_START_WITHIN_S = 30
_SHORTEST_PASSWORD = 8
# A QoS 0 subscription gets as many retained messages as max_outgoing_packet_count, and a QoS 1 one only 100.
# Every filter that was ever subscribed to keeps its segments, and each bed brings a few filters.
_ROUTER = """id = 0
[router]
id = 0
max_connections = 1000
max_outgoing_packet_count = 10000
max_segment_size = 524288
max_segment_count = 4
"""
# A kept message holds on to the whole buffer that it was read into, some 16 kB that are mostly traces, so 2 MB of
# small ones would take over 100 MB. A filter for results keeps less, and least where the next message supersedes them.
_RESULTS = """[router.custom_segment."{filter}"]
max_segment_size = {size}
max_segment_count = 4
"""
_SUPERSEDED = ("alpha", "quality", "replay", "sleep", "spike_index", "status")
_LISTENER = """[v4.{name}]
name = "{name}"
listen = "{socket}"
next_connection_delay_ms = 1
[v4.{name}.connections]
connection_timeout_ms = 5000
max_payload_size = 4194304
max_inflight_count = 100
dynamic_filters = true
"""


def configuration(settings: BrokerSettings) -> str:
    """Return rumqttd's configuration, or raise InputError if it would leave the broker open to anybody."""
    login = settings.login()
    if settings.opened and (login is None or len(login.password) < _SHORTEST_PASSWORD):
        raise InputError(
            f"broker.listen opens the broker to other machines, which needs a user and a password of at least "
            f"{_SHORTEST_PASSWORD} characters. Set broker.username, and {PASSWORD_VARIABLE} or broker.password_file."
        )
    text = _ROUTER
    for name, below in result_filters().items():
        text += _RESULTS.format(filter=full_topic("+", below), size=8192 if name in _SUPERSEDED else 131072)
    for name, address in _listeners(settings).items():
        text += _LISTENER.format(name=name, socket=address.socket)
        if login:
            text += f"[v4.{name}.connections.auth]\n{_quoted(login.username)} = {_quoted(login.password)}\n"
        if address.tls:
            certificate, key = _certificate(settings)
            text += f"[v4.{name}.tls]\ncertpath = {_quoted(certificate)}\nkeypath = {_quoted(key)}\n"
    return text


def _listeners(settings: BrokerSettings) -> dict[str, Address]:
    return {"local": Address(LOOPBACK, settings.port)} | ({"opened": settings.opened} if settings.opened else {})


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _certificate(settings: BrokerSettings) -> tuple[str, str]:
    """Check the pair here, because rumqttd reads it only when a client connects, and then fails in silence."""
    certificate, key = (
        str(Path(name or "").expanduser().absolute()) for name in (settings.certificate_file, settings.key_file)
    )
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(
            f"Cannot use the certificate {certificate} with the key {key}: {error.strerror}. "
            "Both must be PEM files that belong together, and the key must have no passphrase."
        ) from error
    return certificate, key


def _check_free(address: Address) -> None:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        socket.create_server((address.host, address.port), family=family).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"Port {address.port} is in use, so the embedded broker cannot start. If a broker or another eegwatch "
                f"runs there, join it with --broker {address}. Otherwise choose a free port with --broker-port."
            ) from error
        raise InputError(
            f"The broker cannot listen on {address.socket}: {error.strerror}. Choose another address or port."
        ) from error


def _answers(address: Address) -> bool:
    host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(address.host, address.host)
    try:
        socket.create_connection((host, address.port), timeout=1).close()
    except OSError:
        return False
    return True


class EmbeddedBroker:
    """Runs while it is entered, is started again if it dies, and never outlives this process."""

    def __init__(self, settings: BrokerSettings) -> None:
        self.restarts = 0
        self._settings = settings
        self._configuration = configuration(settings)
        self._child: subprocess.Popen[bytes] | None = None
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._keep_running, name="broker", daemon=True)

    @property
    def pid(self) -> int | None:
        return self._child.pid if self._child else None

    def __enter__(self) -> Self:
        """Return once the broker listens, or raise InputError."""
        if (opened := self._settings.opened) and not opened.tls:
            log.warning("%s is not encrypted. Set broker.certificate_file and broker.key_file for TLS.", opened)
        try:
            self._start()
        except BaseException:
            self._end_child()
            raise
        self._keeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._keeper.join()
        self._end_child()

    def _start(self) -> None:
        addresses = _listeners(self._settings).values()
        for address in addresses:
            _check_free(address)
        # The file may hold a password, so it lies in a private folder and only until it has been read.
        with tempfile.TemporaryDirectory(prefix="eegwatch-") as folder:
            path = Path(folder, "broker.toml")
            path.write_text(self._configuration, encoding="utf-8")
            # Its own session keeps Ctrl-C from it, so that the beds can still say that they stop.
            self._child = subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("broker_child.py"), path],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
            deadline = time.monotonic() + _START_WITHIN_S
            while not all(map(_answers, addresses)) and not self._stopping.wait(0.02):
                if self._child.poll() is not None or time.monotonic() > deadline:
                    raise InputError("The embedded broker did not start. Name another broker with --broker.")

    def _keep_running(self) -> None:
        said = None
        while not self._stopping.wait(0.25):
            if self._child and self._child.poll() is None:
                continue
            self._end_child()
            try:
                self._start()
            except (InputError, OSError) as error:
                self._end_child()
                if said != str(error):
                    log.error("The embedded broker ended and cannot start again yet. %s", said := str(error))
            else:
                self.restarts, said = self.restarts + 1, None
                log.warning("The embedded broker ended and was started again.")

    def _end_child(self) -> None:
        if child := self._child:
            self._child = None
            child.kill()
            child.communicate()
