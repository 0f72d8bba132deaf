from uuid import UUID

from api.dependencies import Anyone, Db, Operator, Pages, v1_router
from app.bidding import sites
from app.bidding.sites import LevelView, NewLevel, NewSite, SiteView
from app.core.views import Page

router = v1_router("Sites")
SITE = "/markets/{market_id}/members/{participant_id}/site"


@router.put(SITE)
def put_site(market_id: UUID, participant_id: UUID, wanted: NewSite, caller: Anyone, db: Db) -> SiteView:
    """For the member, or the operator with a `mandate`. The platform then bids for the site in every auction."""
    with db.transaction() as tx:
        return sites.put(tx, caller, market_id, participant_id, wanted)


@router.get(SITE)
def get_site(market_id: UUID, participant_id: UUID, caller: Anyone, db: Db) -> SiteView:
    """For the member and the operator. It says where the site could not be bid, and why."""
    with db.reading() as tx:
        return sites.get(tx, caller, market_id, participant_id)


@router.put(f"{SITE}/battery-level")
def report_battery_level(market_id: UUID, participant_id: UUID, level: NewLevel, caller: Anyone, db: Db) -> LevelView:
    """For the member and the operator. Where the battery starts a delivery day, if not where its plan left it."""
    with db.transaction() as tx:
        return sites.report_level(tx, caller, market_id, participant_id, level)


@router.get("/markets/{market_id}/sites")
def list_sites(market_id: UUID, caller: Operator, db: Db, paging: Pages) -> Page[SiteView]:
    """Operator only. In order of name."""
    with db.reading() as tx:
        return sites.list_sites(tx, caller, market_id, paging)
