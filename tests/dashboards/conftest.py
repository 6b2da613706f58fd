import pytest


@pytest.fixture(autouse=True)
def own_preferences(tmp_path, monkeypatch):
    """What one test's window remembers must not reach the next."""
    monkeypatch.setattr("dashboards.widgets.preferences.user_config_path", lambda name: tmp_path / "preferences" / name)
