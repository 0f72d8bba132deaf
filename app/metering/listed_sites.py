"""Stores the sites, mandates and managers that a member list names."""

import json
from collections.abc import Mapping
from datetime import timedelta
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.accounts import managers
from app.accounts.caller import Caller
from app.accounts.managers import NewManager
from app.accounts.tables import Participant
from app.bidding import sites
from app.bidding.sites import NewSite
from app.core.database import now
from app.markets.tables import Market
from app.metering.matching import some_of
from app.metering.member_list import SITE_COLUMNS, ListedMember, Problems, site_of
from solvers.errors import InvalidInput
from solvers.horizon import parse


def store_sites(
    tx: Session, caller: Caller, market: Market, listed: Mapping[UUID, ListedMember], problems: Problems
) -> list[str]:
    """Returns warnings. A site that its member has changed is left alone, so that an old list cannot undo that."""
    sites.lock_sites(tx, market.id)
    stored = sites.latest(tx, market.id, listed)
    operators = set(tx.scalars(select(Participant.id).filter_by(role="operator")))
    moment = now(tx)
    left_alone = []
    for n, (participant_id, member) in enumerate(sorted(listed.items(), key=lambda item: item[1].name)):
        last = stored.get(participant_id)
        try:
            if "manager" in member.details:
                managers.put(tx, caller, participant_id, parse(NewManager, {"manager": member.details["manager"]}))
            if not member.details.keys() & {*SITE_COLUMNS, "mandate"}:
                continue
            if last and last.set_by_id not in operators:
                left_alone.append(member.name)
                continue
            site = site_of(member, json.loads(last.document) if last else {}, problems)
            mandate = member.details.get("mandate", last.mandate if last else None)
            is_bid = last.bid_automatically if last and last.mandate == mandate else mandate is not None
            if mandate and mandate.lower() in ("no", "none", "nein", "false", "0", "-"):
                mandate = None
                is_bid = False
            wanted = parse(NewSite, site.document() | {"mandate": mandate, "bid_automatically": is_bid})
            # A microsecond apart, so that their bids stand in the order of their names.
            sites.store(tx, caller, market, participant_id, wanted, last, moment + timedelta(microseconds=n))
        except InvalidInput as error:
            for problem in error.problems:
                problems.add(member.line, problem.field.replace("bid_automatically", "mandate"), problem.cause)
    if not left_alone:
        return []
    return [f"the sites of {some_of(left_alone)} stay as they are, since those members have described them themselves"]
