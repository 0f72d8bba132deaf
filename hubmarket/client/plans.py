"""A member's prices and plan. A read-only key is enough, and `market_id` is needed only in several markets."""

from pydantic import RootModel

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Id
from hubmarket.client.models import EvccRate, HomeAssistantPlan, Plan


class Plans(Connection):
    def get_plan(self, market_id: Id | None = None, carrier: str | None = None) -> Plan:
        return self._call(Plan, "GET", "/plan", params={"market_id": market_id, "carrier": carrier})

    def get_evcc_forecast(
        self, market_id: Id | None = None, carrier: str | None = None, side: str | None = None
    ) -> list[EvccRate]:
        params = {"market_id": market_id, "carrier": carrier, "side": side}
        return self._call(RootModel[list[EvccRate]], "GET", "/plan/evcc", params=params).root

    def get_home_assistant_plan(self, market_id: Id | None = None, carrier: str | None = None) -> HomeAssistantPlan:
        params = {"market_id": market_id, "carrier": carrier}
        return self._call(HomeAssistantPlan, "GET", "/plan/home-assistant", params=params)
