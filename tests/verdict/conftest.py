import pytest

from solver.auto import search


@pytest.fixture(autouse=True)
def _unhurried(monkeypatch):
    """What the fallbacks find must not depend on how busy the machine is."""
    monkeypatch.setattr(search, "_CONFIRMING_SECONDS", 600.0)
