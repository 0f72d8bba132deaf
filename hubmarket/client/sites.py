from collections.abc import Iterator
from datetime import date
from typing import Any

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Id, uuid
from hubmarket.client.models import DescribedSite, Level


class Sites(Connection):
    def put_site(self, market_id: Id, participant_id: Id, **site: Any) -> DescribedSite:
        """Replaces the whole description. An operator gives a `mandate`, and `bid_automatically=False` ends bids."""
        return self._call(DescribedSite, "PUT", _site(market_id, participant_id), site)

    def get_site(self, market_id: Id, participant_id: Id) -> DescribedSite:
        return self._call(DescribedSite, "GET", _site(market_id, participant_id))

    def report_battery_level(self, market_id: Id, participant_id: Id, day: date | str, kwh: float) -> Level:
        return self._call(Level, "PUT", f"{_site(market_id, participant_id)}/battery-level", {"day": day, "kwh": kwh})

    def list_sites(self, market_id: Id) -> Iterator[DescribedSite]:
        return self._pages(DescribedSite, f"/markets/{uuid(market_id)}/sites")


def _site(market_id: Id, participant_id: Id) -> str:
    return f"/markets/{uuid(market_id)}/members/{uuid(participant_id)}/site"
