from typing import Annotated, Literal

import pytest
import typer
from fastapi import FastAPI
from pydantic import Field, create_model

from tests.setup.compatibility.breaks import breaks
from tests.setup.compatibility.snapshot import recorded, today
from tests.setup.compatibility.surface import of_command, of_function, of_openapi, of_python


@pytest.mark.slow
def test_nothing_that_programs_rely_on_has_broken():
    before = recorded()
    assert {"PUT /v1/auctions/{auction_id}/bid", "hubmarket bid submit", "hubmarket.Client.put_bid"} <= before.keys()
    found = breaks(before, today())
    assert not found, "\n".join([*found, "If these are meant, run: python -m tests.setup.compatibility.snapshot"])


def assert_verdict(before, after, complaint):
    found = breaks(before, after)
    assert any(complaint in line for line in found) if complaint else not found, found


def api(path="/bids", model="Order", sent=None, answered=None):
    def made(name, fields):
        return create_model(name, **{key: value for key, value in fields.items() if value})

    usual = {"kw": (float, Field(ge=0, le=10)), "side": (Literal["buy", "sell"], "buy"), "note": (str | None, None)}
    orders = list[made(model, usual | (sent or {}))]
    receipt = made("Receipt", {"version": (int, ...), "state": (Literal["open", "closed"], ...)} | (answered or {}))
    app = FastAPI()

    @app.post(path, operation_id="send")
    def send(body: orders) -> receipt: ...

    return of_openapi(app.openapi())


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"model": "Renamed"}, None),
        ({"sent": {"more": (int, 0), "kw": (float, Field(1, le=20))}}, None),
        ({"sent": {"side": (Literal["buy", "sell", "both"], "buy")}, "answered": {"more": (int, ...)}}, None),
        ({"path": "/offers"}, "POST /bids was removed"),
        ({"sent": {"note": None}}, "note was removed"),
        ({"sent": {"note": (str, "")}}, "type null was removed"),
        ({"sent": {"side": (Literal["buy"], "buy")}}, "value sell was removed"),
        ({"sent": {"side": (Literal["buy", "sell"], "sell")}}, "default changed"),
        ({"sent": {"more": (int, ...)}}, "more is now required"),
        ({"sent": {"kw": (float, Field(ge=0, le=9))}}, "maximum was tightened"),
        ({"sent": {"kw": (float, Field(gt=0, le=10))}}, "exclusiveMinimum was tightened"),
        ({"sent": {"kw": (int, Field(ge=0, le=10))}}, "type number was removed"),
        ({"sent": {"note": (str | None, Field(None, max_length=9))}}, "maxLength was tightened"),
        ({"answered": {"version": None}}, "version was removed"),
        ({"answered": {"version": (int, 0)}}, "version may now be absent"),
        ({"answered": {"version": (int | None, ...)}}, "may now be null"),
        ({"answered": {"state": (Literal["open"], ...)}}, "value closed was removed"),
    ],
)
def test_changes_to_the_api(change, complaint):
    assert_verdict(api(), api(**change), complaint)


def usual(case: str, method: Literal["fast", "plain"] = "fast", days: Annotated[int, typer.Option(max=9)] = 1): ...
def wider(case: str, method: Literal["fast", "plain", "new"] = "fast", days: int = 1, more: int = 0): ...
def no_days(case: str, method: Literal["fast", "plain"] = "fast"): ...
def no_case(method: Literal["fast", "plain"] = "fast", days: int = 1): ...
def no_plain(case: str, method: Literal["fast"] = "fast", days: int = 1): ...
def needs_more(case: str, more: str, method: Literal["fast", "plain"] = "fast", days: int = 1): ...
def fewer_days(case: str, method: Literal["fast", "plain"] = "fast", days: Annotated[int, typer.Option(max=8)] = 1): ...
def reordered(case: str, days: int = 1, method: Literal["fast", "plain"] = "fast"): ...


def command_line(function, name="clear"):
    cli = typer.Typer(add_completion=False, callback=lambda: None)
    cli.command(name)(function)
    return of_command(typer.main.get_command(cli), "tool")


@pytest.mark.parametrize(
    ("function", "in_a_shell", "in_python"),
    [
        (wider, None, None),
        (no_days, "--days was removed", "days was removed"),
        (no_case, "argument 1 was removed", "case was removed"),
        (no_plain, "value plain was removed", "value plain was removed"),
        (needs_more, "argument 2 is now required", "more is now required"),
        (fewer_days, "maximum was tightened", None),
        (reordered, None, "position changed"),
    ],
)
def test_changes_to_commands_and_functions(function, in_a_shell, in_python):
    assert_verdict(command_line(usual), command_line(function), in_a_shell)
    assert_verdict({"clear": of_function(usual)}, {"clear": of_function(function)}, in_python)


def test_a_removed_command_or_python_name(monkeypatch):
    assert breaks(command_line(usual), command_line(usual, "solve")) == ["tool clear was removed"]
    before = of_python()
    monkeypatch.setattr("hubmarket.__all__", ["CannotClear", "Client", "InvalidInput", "Result", "clear"])
    monkeypatch.delattr("hubmarket.client.bids.Bids.put_bid")
    assert {"hubmarket.compare was removed", "hubmarket.Client.put_bid was removed"} <= set(breaks(before, of_python()))
