"""The exchange's orders as a table."""

from typing import Any

from solvers.bids.drafting import OrderTable, Row, choice
from solvers.fields import CARRIERS

_SIDES = {"buy": "buy", "sell": "sell", "purchase": "buy", "sale": "sell"}
_CARRIERS: dict[str, str] = {str(carrier): carrier for carrier in CARRIERS} | {"power": "electricity"}


def _order(row: Row) -> dict[str, Any]:
    return {
        "carrier": choice(row, "carrier", _CARRIERS),
        "side": choice(row, "side", _SIDES),
        "kwh": row.number("kwh"),
        "price": row.number("price"),
    }


ORDER_TABLE = OrderTable(
    spellings={
        "carrier": ["product", "commodity"],
        "side": ["buy/sell", "direction"],
        "kwh": ["energy kWh", "quantity kWh", "volume kWh"],
        "price": ["limit price", "price per kWh", "price {currency}/kWh", "{currency}/kWh"],
    },
    required=["carrier", "side", "kwh", "price"],
    order=_order,
)
