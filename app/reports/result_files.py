"""A result as a table."""

from decimal import Decimal
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts.caller import Caller
from app.auctions import results
from app.auctions.access import visible_auction
from app.core.downloads import CSV, Cell, Download, to_csv

COLUMNS = ("record", "participant", "carrier", "starts_at", "energy_kwh", "price", "payment", "currency")


def as_csv(tx: Session, caller: Caller, auction_id: UUID, revision: int | None = None) -> Download:
    """A payment has a row of its own: under most pricing rules it is not the energy times a price."""
    result = results.get(tx, caller, auction_id, revision)
    auction = visible_auction(tx, caller, auction_id)
    horizon = auction.horizon
    currency = result.currency
    starts = [horizon.slot_start(slot) for slot in range(horizon.slots)]
    rows: list[list[Cell]] = []
    for name, entry in result.participants.items():
        rows.append(["payment", name, None, None, None, None, Decimal(entry.payment), currency])
        for carrier, series in entry.energy_kwh.items():
            rows += (
                ["award", name, carrier, at, kwh, None, None, None] for at, kwh in zip(starts, series, strict=True)
            )
    for carrier, prices in result.prices.items():
        rows += (["price", None, carrier, at, None, p, None, currency] for at, p in zip(starts, prices, strict=True))
    return Download(f"result-{auction.market.name}-{auction.delivery_date}.csv", CSV, to_csv(COLUMNS, rows))
