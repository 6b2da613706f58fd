"""The stages that carry verdicts to the ledger and note the bank in use."""

from collections.abc import Iterator
from functools import partial

from monitor.review.learning import learning_name
from monitor.second import Second
from monitor.spikes.bank.file import load_bank
from monitor.spikes.detection import Judged
from monitor.stage import Past, Stage, StageMaker
from streams.messages.base import Internal, Message
from streams.messages.review import BankUsed, Verdict
from streams.messages.spikes import Spike


class Together(Internal, frozen=True, kw_only=True):
    """Messages that are stored with all that follows from them, or not at all."""

    messages: tuple[Message, ...]


class Verdicts(Stage):
    """Passes on what a reviewer did, and rejects each new spike of a rejected focus."""

    hears = (Together, Verdict, Spike)

    def __init__(self) -> None:
        self._on_foci: dict[int, Verdict] = {}
        self._rejected: set[int | None] = set()

    def resume(self, past: Past, now_s: int) -> None:
        for verdict in past.messages(Verdict):
            self._note(verdict)

    def hear(self, message: Message) -> Iterator[Message]:
        if isinstance(message, Together):
            yield from message.messages
        elif isinstance(message, Verdict):
            self._note(message)
        elif isinstance(message, Spike) and message.focus in self._rejected and message.verdict is None:
            yield Judged(time_s=message.time_s, spike=message, decision="rejected")

    def _note(self, verdict: Verdict) -> None:
        if verdict.focus is not None:
            self._on_foci[verdict.id] = verdict
            latest = {each.focus: each for _, each in sorted(self._on_foci.items()) if each.undone_utc is None}
            self._rejected = {focus for focus, each in latest.items() if each.decision == "rejected"}


class BankReport(Stage):
    def __init__(self, used: BankUsed) -> None:
        self._waiting = [used]

    def step(self, second: Second) -> list[BankUsed]:
        sent, self._waiting = self._waiting, []
        return sent


def review_stages(bank_path: str | None) -> list[StageMaker]:
    bank = load_bank(bank_path)
    used = BankUsed(time_s=0, identity=bank.identity, learning=learning_name(bank), learnt_verdicts=len(bank.lessons))
    return [Verdicts, partial(BankReport, used)]
