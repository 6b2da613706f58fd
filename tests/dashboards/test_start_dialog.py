import os
import uuid

import pytest
from PySide6.QtCore import Qt

from dashboards.start_dialog import read_age
from eegwatch.launcher import ServiceLauncher
from streams.errors import InputError
from streams.mqtt.feed import MqttFeed
from streams.mqtt.settings import BrokerSettings
from tests.brokers import free_port
from tests.dashboards.windows import click, opened, question, running, until


@pytest.mark.parametrize(("text", "age"), [("", None), (" 7 ", 7), ("0,5", 0.5)])
def test_an_age_is_read_as_people_type_it(text, age):
    assert read_age(text) == age


@pytest.mark.parametrize("text", ["seven", "-1", "2019", "nan"])
def test_an_impossible_age_is_refused(text):
    with pytest.raises(InputError, match="in years"):
        read_age(text)


def begin(qtbot, dialog, stream, bed):
    def mine():
        return dialog.streams.findItems(stream, Qt.MatchFlag.MatchStartsWith)

    until(qtbot, mine)
    mine()[0].setSelected(True)
    dialog.bed.setText(bed)
    click(dialog.yes)


def test_a_study_is_begun_ended_and_begun_again_with_no_terminal(qtbot, tmp_path):
    stream, broker, config = f"amp-{uuid.uuid4().hex[:8]}", BrokerSettings(port=free_port()), tmp_path / "site.toml"
    config.write_text("[broker]\nprot = 1\n")
    with running("replay", "simulated", "--name", stream, "--loop"), MqttFeed(broker) as feed:
        launcher = ServiceLauncher(feed, broker, [f"--config={config}", f"--data-dir={tmp_path}"])
        try:
            with opened(feed, launcher=launcher) as window:
                until(qtbot, lambda: window.start_dialog)
                dialog = window.start_dialog
                dialog.age.setText("7,5")
                dialog.profile.setCurrentIndex(1)
                begin(qtbot, dialog, stream, "Room 4/a")
                assert "cannot be a bed id" in dialog.remark.text()
                begin(qtbot, dialog, stream, "room-4")
                until(qtbot, lambda: "did not start" in dialog.remark.text())
                assert "prot" in dialog.remark.text()
                config.write_text(f"[broker]\nport = {broker.port}\n")
                begin(qtbot, dialog, stream, "room-4")
                until(qtbot, lambda: window.bedside and window.bedside.trends.layout_choice.value == "icu")
                first, info = window.bedside.bed.study, window.bedside.bed.info
            assert (info.age_years, info.profile) == (7.5, "icu")
            assert os.getsid(launcher.processes[-1].pid) != os.getsid(0)

            with opened(feed, launcher=launcher) as window:
                until(qtbot, lambda: window.bedside and window.bedside.bed.current)
                bed = window.bedside.bed
                assert bed.study == first
                window.bedside.study.ask_to_end()
                click(question(window).yes)
                until(qtbot, lambda: bed.state_text == "Study ended")
                assert not bed.sounding()
                window.ask_to_start()
                window.start_dialog.age.setText("40")
                click(window.start_dialog.yes)
                until(qtbot, lambda: bed.study != first and bed.info)
                assert bed.info.age_years == 40
        finally:
            for process in launcher.processes:
                process.terminate()
                process.wait()
