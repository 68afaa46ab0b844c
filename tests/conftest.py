import pytest

from tests import needs


@pytest.fixture(scope="session")
def corpus():
    return needs.corpus()


@pytest.fixture(autouse=True)
def own_settings(tmp_path_factory, monkeypatch):
    """Keeps tests away from the user's keys."""
    monkeypatch.setenv("CHESTPIECE_HOME", str(tmp_path_factory.mktemp("home")))
