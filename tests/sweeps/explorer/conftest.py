import pytest

from scripts.browser import chromium
from sweeps.explorer import computed_pictures


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def few_cells(monkeypatch):
    monkeypatch.setattr(computed_pictures, "_BUDGETS", (0.01, 0.2))
