"""The reader pauses the garbage collector, which all threads share."""

import gc
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from app.series import reader
from solvers.errors import InvalidInput

PRICES = b"time,price EUR/MWh\n2025-01-15 00:00,50\n2025-01-15 01:00,60\n2025-01-15 02:00,70\n"


def read(content=PRICES):
    return list(reader.read_series(content, "price", "UTC", 60).values.values())


@pytest.fixture(autouse=True)
def collector_on():
    gc.enable()
    yield
    gc.enable()


def test_the_collector_comes_back_when_one_read_ends_just_as_another_begins(monkeypatch):
    inside, go_on, read_sheet, is_enabled = Event(), Event(), reader.read_any, gc.isenabled

    def held(*given):
        inside.set()
        assert go_on.wait(30)
        return read_sheet(*given)

    def overtaken():
        seen = is_enabled()
        go_on.set()
        first.result()
        return seen

    monkeypatch.setattr(reader, "read_any", held)
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(read)
        assert inside.wait(30)
        paused = not is_enabled()
        monkeypatch.setattr(gc, "isenabled", overtaken)
        assert read() == first.result() == [0.05, 0.06, 0.07]
    assert paused and is_enabled()


def test_the_collector_comes_back_after_a_refusal():
    with pytest.raises(InvalidInput):
        read(b"no table")
    assert gc.isenabled()


def test_a_collector_that_was_off_stays_off():
    gc.disable()
    read()
    assert not gc.isenabled()
