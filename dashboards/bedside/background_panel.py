"""The five background properties, which a reader can correct."""

from functools import partial

from PySide6.QtWidgets import QHBoxLayout, QMenu, QPushButton, QVBoxLayout, QWidget

from dashboards.bed import Bed
from dashboards.widgets.bridge import FeedBridge
from dashboards.widgets.labels import PlainLabel, menu_button
from streams.messages.background import PROPERTIES, BackgroundSummary, CorrectBackground, Corrections


class BackgroundPanel(QWidget):
    def __init__(self, bridge: FeedBridge, bed: Bed) -> None:
        super().__init__()
        self._bridge, self._bed = bridge, bed
        self.categories: dict[str, QPushButton] = {}
        self.sentences: dict[str, PlainLabel] = {}
        column = QVBoxLayout(self)
        column.setSpacing(2)
        self._scope = PlainLabel(tone="muted", wrap=True)
        column.addWidget(self._scope)
        for name, each in PROPERTIES.items():
            menu = QMenu(self)
            for category in each.categories:
                menu.addAction(category, partial(self.correct, name, category))
            menu.addSeparator()
            menu.addAction("As measured", partial(self.correct, name, None))
            self.categories[name] = menu_button("", menu, "Correct this category")
            self.sentences[name] = PlainLabel(tone="muted", wrap=True)
            row = QHBoxLayout()
            row.addWidget(PlainLabel(each.title, bold=True, wrap=True), 1)
            row.addWidget(self.categories[name])
            column.addSpacing(5)
            column.addLayout(row)
            column.addWidget(self.sentences[name])
        column.addStretch()

    def correct(self, name: str, category: str | None) -> None:
        self._bridge.ask(self._bed.name, CorrectBackground(name=name, category=category))

    def refresh(self) -> None:
        bed = self._bed
        summary, corrections = bed.latest(BackgroundSummary), bed.latest(Corrections)
        standing = corrections.standing() if corrections else {}
        self._scope.setText(f"The whole study up to {bed.clock.text(summary.time_s, seconds=False)}" if summary else "")
        for name, each in PROPERTIES.items():
            category, sentence = None, "Not measured yet."
            if summary:
                category = summary.categories.get(name)
                sentence = summary.sentences.get(name) or summary.reasons.get(each.field, "")
            if name in standing:
                sentence = f"Corrected by a reader; measured: {category or 'no category'}. {sentence}"
                category = standing[name].category
            self.categories[name].setText(f"{category or 'no category'} ▾")
            self.sentences[name].say(sentence, "warning" if name in standing else "muted")
