"""The double auction's orders as a table."""

from typing import Any

from solvers.bids.drafting import OrderTable, Row, choice

_CARRIERS = ("electricity", "heat")
_DIRECTIONS = {"take": 1, "buy": 1, "give": -1, "sell": -1}


def _order(row: Row) -> dict[str, Any]:
    directions = {carrier: _direction(row, carrier) for carrier in _CARRIERS if carrier in row.cells}
    lots = row.number("lots")
    return {**directions, "price": row.number("price"), "lots": int(lots) if lots.is_integer() else lots}


def _direction(row: Row, carrier: str) -> float:
    if row.text(carrier).isalpha():
        return choice(row, carrier, _DIRECTIONS)
    number = row.number(carrier)
    return int(number) if number.is_integer() else number


def _remark(order: dict[str, Any]) -> str | None:
    if order["price"] > 0 and all(order.get(carrier, 0) <= 0 for carrier in _CARRIERS):
        return "offers to pay for giving energy away; a seller who wants to be paid writes a negative price"
    return None


ORDER_TABLE = OrderTable(
    spellings={
        "electricity": ["power"],
        "heat": [],
        "price": ["limit price", "price per lot", "price {currency}", "price {currency}/lot"],
        "lots": ["number of lots"],
    },
    required=["price", "lots"],
    order=_order,
    remark=_remark,
)
