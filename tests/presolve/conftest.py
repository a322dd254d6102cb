import pytest


@pytest.fixture(autouse=True)
def always_presolve(monkeypatch):
    """Small problems would otherwise be solved as they stand."""
    monkeypatch.setattr("dikin.costs.SMALL_PROBLEM", -1)
