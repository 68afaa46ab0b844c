import pytest

from chestpiece.research import cache
from chestpiece.research.corpus import OPTIONAL_SETS


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "user_cache_path", lambda name: tmp_path / "cache")


@pytest.fixture
def first_corpus(corpus, tmp_path):
    """Laid out as for the first release, without the sets that came later."""
    folder = tmp_path / "corpus"
    folder.mkdir()
    for data_set in corpus.iterdir():
        if data_set.name not in OPTIONAL_SETS:
            (folder / data_set.name).symlink_to(data_set)
    return folder
