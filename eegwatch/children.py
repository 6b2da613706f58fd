"""Commands run as child processes that end with their parent, even if it is killed."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from multiprocessing.process import BaseProcess

from monitor.live.process import children_ignoring_ctrl_c

_END_WITHIN_S = 15.0


def start_command(words: Sequence[str], *, quiet: bool = False) -> BaseProcess:
    """Start `eegwatch <words>`. `quiet` drops its standard output and keeps its errors."""
    child = multiprocessing.get_context("spawn").Process(target=_run, args=(list(words), quiet), name=words[0])
    with children_ignoring_ctrl_c():
        child.start()
    return child


def end_command(child: BaseProcess) -> None:
    child.terminate()
    child.join(_END_WITHIN_S)
    child.kill()
    child.join()


def _run(words: list[str], quiet: bool) -> None:
    from eegwatch.cli import main

    if quiet:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    threading.Thread(target=_follow_parent, daemon=True).start()
    sys.exit(main(words))


def _follow_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_END_WITHIN_S)
        os._exit(1)
