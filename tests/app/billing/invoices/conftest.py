import pytest

from tests.support.invoices import Invoiced, quick_pdfs


@pytest.fixture
def street(town, monkeypatch):
    quick_pdfs(monkeypatch)
    return Invoiced(town)
