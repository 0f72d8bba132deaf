"""An export price above the import price: heard of before the gate, and no longer paid out."""

from functools import partial

from app.lifecycle import clearing
from app.verification.verify import verify
from solvers.cases import parse_case
from solvers.result import Result
from tests.support.town import GRID, wants

INVERTED = {"devices": [GRID | {"import_price": [0.25, 0.05], "export_price": 0.08, "export_kw": 10}]}


def test_the_operator_is_warned_until_the_prices_are_mended(town):
    auction = town.auction(town.market(), config=INVERTED)
    (warning,) = town.operator.get(auction)["warnings"]
    assert "above its import price at 07:00 (slot 1)" in warning
    (listed,) = town.operator.get("/v1/auctions")["items"]
    assert (listed["warnings"], listed["lacks_feed_values"]) == ([warning], False)
    assert town.operator.call("PATCH", auction, {"config": {"devices": [GRID]}})["warnings"] == []


def test_a_result_of_the_first_rules_and_one_of_todays_both_verify(town, db, monkeypatch):
    market = town.market()
    ann = town.person("ann", market)

    def cleared():
        auction = town.auction(market, config=INVERTED)
        ann.bid(auction, wants(4))
        town.clear(auction)
        result = town.operator.get(f"{auction}/result")
        return result["rules_version"], result["external_cost"]

    with monkeypatch.context() as released:
        released.setattr(clearing, "parse_case", partial(parse_case, rules_version=1))
        write = Result.model_dump_json
        released.setattr(
            Result, "model_dump_json", lambda self, exclude=(): write(self, exclude={*exclude, "rules_version"})
        )
        assert cleared() == (1, "0.90")
    assert cleared() == (2, "1.20")
    report = verify(db)
    assert (report.auctions, report.differences) == (2, [])
