"""The embedded broker's process. It is run as a script, and ends when its parent's end of standard input closes."""

import logging
import os
import sys
import threading

from iotcore import IotCoreBroker


def _end_with_parent() -> None:
    try:
        sys.stdin.buffer.read()
    finally:
        os._exit(0)


if __name__ == "__main__":
    logging.disable()  # rumqttd logs ordinary packets as errors, passwords among them
    threading.Thread(target=_end_with_parent, daemon=True).start()
    IotCoreBroker(config_path=sys.argv[1]).run_forever()
