"""Small dialogs. None of them holds up the screen behind it, or its alarms."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QPushButton, QVBoxLayout, QWidget

from dashboards.widgets.labels import PlainLabel


class Question(QDialog):
    def __init__(self, parent: QWidget, title: str, text: str, action: str, field: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(440)
        self.yes, self.no = QPushButton(action), QPushButton("Cancel")
        self.yes.clicked.connect(self.accept)
        self.no.clicked.connect(self.reject)
        row = QHBoxLayout()
        row.addStretch()
        row.addWidget(self.no)
        row.addWidget(self.yes)
        self.remark = PlainLabel(text, tone="muted", wrap=True)
        column = QVBoxLayout(self)
        column.setContentsMargins(18, 16, 18, 14)
        column.setSpacing(10)
        for each in (PlainLabel(title, pixels=17, bold=True), field, self.remark):
            if each:
                column.addWidget(each)
        column.addLayout(row)
        # Where there is nothing to fill in, a stray Enter must not agree.
        (self.yes if field else self.no).setDefault(True)
        (field or self.no).setFocus()


def confirm(parent: QWidget, action: str, text: str, agreed: Callable[[], object]) -> None:
    question = Question(parent, f"{action}?", text, action)
    question.accepted.connect(agreed)
    question.show()


def ask_text(parent: QWidget, title: str, remark: str, text: str, given: Callable[[str], object]) -> None:
    field = QLineEdit(text, maxLength=1000)
    question = Question(parent, title, remark, "Save", field)
    question.accepted.connect(lambda: given(field.text().strip()) if field.text().strip() else None)
    question.show()
