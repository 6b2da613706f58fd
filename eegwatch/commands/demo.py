"""eegwatch demo."""

import argparse
import contextlib
import math
import os
import socket
import sys
import tempfile
import time
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import TYPE_CHECKING

from eegwatch.options import add_analysis_options, number, settings_from
from streams.errors import InputError

if TYPE_CHECKING:
    from monitor.settings import Settings
    from streams.mqtt.settings import BrokerSettings

BED = "demo"
_SIMULATED_AGE = 9.0
_PASSED_ON = ("age", "unit", "detector", "bank", "templates", "seed_spike", "profile", "config")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", nargs="?", type=Path, metavar="RECORDING", help="a file to replay (default: a simulated patient)")
    add("--headless", action="store_true", help="show the terminal view, and open no window")
    add("--speed", type=number, default=1.0, metavar="N", help="times real time, up to 100 (default: 1)")
    add("--duration", type=number, metavar="SECONDS", help="stop after this long on the clock")
    add("--data-dir", metavar="DIR", help="keep the study here (default: it is deleted at the end)")
    add("--broker-port", type=int, metavar="PORT", help="the broker's port (default: 1883, or else any free one)")
    add_analysis_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from dashboards.display import why_no_window
    from eegwatch.children import end_command, start_command
    from monitor.live.process import on_signals
    from streams.mqtt.broker import EmbeddedBroker

    if arguments.duration is not None and not arguments.duration > 0:
        raise InputError("--duration must be more than 0 seconds.")
    settings = settings_from(arguments, {"broker.port": arguments.broker_port})
    source = _checked_source(arguments, settings)
    broker = settings.broker if arguments.broker_port else _on_a_free_port(settings.broker)
    obstacle = None if arguments.headless else why_no_window()
    if obstacle:
        print(f"{obstacle}\nThe terminal view is shown instead.", file=sys.stderr)
    view = "watch" if arguments.headless or obstacle else "dashboard"
    stream, bed = f"eegwatch-demo-{os.getpid()}", [f"--broker={broker.address}", f"--bed={BED}"]
    reach = [f"--config={arguments.config}"] if arguments.config else []
    stops: list[bool] = []
    on_signals(lambda: stops.append(True))
    with contextlib.ExitStack() as stack:
        folder = arguments.data_dir or stack.enter_context(tempfile.TemporaryDirectory(prefix="eegwatch-demo-"))
        if broker.embedded:
            stack.enter_context(EmbeddedBroker(broker))
        print(f"Showing {source} as bed '{BED}' on {broker.address}. Ctrl-C stops.", flush=True)
        # In this order they also end well: first the view, then the service, and its signal last.
        commands = (
            ["replay", f"--name={stream}", f"--speed={arguments.speed}", *bed, *reach, "--", source],
            ["run", f"--stream={stream}", f"--data-dir={folder}", "--new-study", *bed, *_analysis(arguments, settings)],
            [view, *bed, *reach],
        )
        children = []
        for words in commands:
            children.append(start_command(words, quiet=words[0] != view))
            stack.callback(end_command, children[-1])
        return _wait(children, broker, stops, arguments.duration, until_played=view == "watch")


def _checked_source(arguments: argparse.Namespace, settings: "Settings") -> str:
    """Refuse bad input before anything starts."""
    from eegwatch.sources import SIMULATED, open_source
    from monitor.offline import checked_layout
    from replay.player import Player

    recording = open_source(arguments.recording or Path(SIMULATED))
    Player(recording, BED, speed=arguments.speed)
    checked_layout(recording, settings)
    return str(arguments.recording or SIMULATED)


def _on_a_free_port(broker: "BrokerSettings") -> "BrokerSettings":
    from msgspec.structs import replace

    from streams.mqtt.settings import LOOPBACK

    try:
        probe = socket.create_server((LOOPBACK, broker.port))
    except OSError:
        probe = socket.create_server((LOOPBACK, 0))
    with probe:
        return replace(broker, port=probe.getsockname()[1])


def _analysis(arguments: argparse.Namespace, settings: "Settings") -> list[str]:
    given = {name: getattr(arguments, name) for name in _PASSED_ON}
    if arguments.recording is None and settings.age_years is None:
        given["age"] = _SIMULATED_AGE
    words = [f"--{name.replace('_', '-')}={value}" for name, value in given.items() if value is not None]
    return words + ["--invert"] * bool(arguments.invert)


def _wait(
    children: list[BaseProcess],
    broker: "BrokerSettings",
    stops: list[bool],
    span_s: float | None,
    *,
    until_played: bool,
) -> int:
    """Return when the view is closed, the time is up or a part fails. A window stays open after the recording."""
    from streams.messages.codec import Envelope
    from streams.messages.service import Status
    from streams.mqtt.feed import MqttFeed

    def hear(heard: Envelope) -> None:
        if until_played and not span_s and isinstance(heard.message, Status) and heard.message.idle:
            stops.append(True)

    deadline_s = time.monotonic() + (span_s or math.inf)
    with MqttFeed(broker, BED, [Status.TOPIC]) as feed:
        feed.subscribe(hear)
        while not stops and time.monotonic() < deadline_s:
            for child in children:
                if child.exitcode or (child.exitcode == 0 and child.name != "replay"):
                    if child.exitcode not in (0, 2) and not stops:
                        print(f"The demo's '{child.name}' ended with status {child.exitcode}.", file=sys.stderr)
                    return child.exitcode if child.exitcode in (0, 2) else 1
            time.sleep(0.1)
    return 0
