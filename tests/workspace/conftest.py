import pytest


@pytest.fixture
def no_figure(monkeypatch):
    """For tests that do not look at checks.png, which takes two fifths of a small import."""
    monkeypatch.setattr("mse.workspace.importing.checks_figure", lambda checks: b"")
