"""Reads a span of a study's messages for a dashboard, without decoding them."""

import contextlib
import sqlite3
from pathlib import Path

from monitor.study.store import FILE_NAME
from streams.feed import RequestError
from streams.messages.base import Message, Revised
from streams.messages.codec import kind_of
from streams.messages.requests import GetHistory, Packed
from streams.messages.spikes import Sleep

MOST_TOPICS = 64
MOST_BYTES = 64 * 1024 * 1024

# Stepping from topic to topic in the index is instant, where DISTINCT would read all of it.
_NEXT_TOPIC = "SELECT min(topic) FROM messages WHERE topic > ?"
_SPAN = "FROM messages WHERE topic = :topic AND time_s BETWEEN :start AND :end"
_ALL = f"SELECT payload {_SPAN} ORDER BY time_s"
# The last of each step is chosen in the index alone, so the payloads that are left out are never read.
_THINNED = f"""
SELECT payload FROM messages JOIN (
    SELECT rowid AS chosen, max(time_s) AS latest {_SPAN} GROUP BY CAST((time_s - 1e-6) / :step AS INTEGER)
) ON messages.rowid = chosen ORDER BY latest
"""


def read_history(folder: Path, request: GetHistory) -> list[Packed]:
    """Answer from a connection of its own, so that a long read never holds up the bed's writing."""
    if len(request.topics) > MOST_TOPICS:
        raise RequestError(f"Ask for at most {MOST_TOPICS} topics at a time.")
    end_s = float("inf") if request.end_s is None else request.end_s
    if not (request.start_s <= end_s and request.step_s >= 0):
        raise RequestError("The span must not end before it starts, and the step must not be negative.")
    span = {"start": request.start_s, "end": end_s, "step": max(request.step_s, 1e-3)}
    answer, size = [], 0
    address = f"{(folder / FILE_NAME).absolute().as_uri()}?mode=ro"
    with contextlib.closing(sqlite3.connect(address, uri=True)) as connection:
        connection.execute("BEGIN")  # one snapshot for all topics
        for topic, kind in _topics(connection, request.topics):
            query = _THINNED if request.step_s and _is_series(kind) else _ALL
            for (payload,) in connection.execute(query, span | {"topic": topic}):
                answer.append(Packed(topic, payload))
                size += len(payload)
                if size > MOST_BYTES:
                    raise RequestError(
                        f"That history is larger than the limit of {MOST_BYTES >> 20} MB. "
                        "Ask for a shorter span, fewer topics or a longer step."
                    )
    return answer


def _topics(connection: sqlite3.Connection, wanted: tuple[str, ...]) -> list[tuple[str, type[Message]]]:
    found, topic = [], ""
    while topic := connection.execute(_NEXT_TOPIC, (topic,)).fetchone()[0]:
        kind = kind_of(topic)
        if kind and kind.PUBLISHED and any(topic == name or topic.startswith(f"{name}/") for name in wanted):
            found.append((topic, kind))
    return found


def _is_series(kind: type[Message]) -> bool:
    """A hypnogram is small, and thinning it would lose short arousals."""
    return "span_s" in kind.__struct_fields__ and not issubclass(kind, Revised | Sleep)
