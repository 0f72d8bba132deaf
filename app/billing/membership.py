"""Changes to who holds which metering point. Each settles the days that it moves, in the same transaction."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Literal
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts import audit
from app.accounts.caller import Caller, require_operator
from app.bidding import sites, standing
from app.billing import settling
from app.billing.corrections import MemberAmount, member_amounts
from app.billing.day_posting import Posted
from app.billing.terms_setting import last_keyed_day
from app.core.database import Database, now
from app.core.errors import NotFound
from app.core.locks import lock
from app.core.views import View
from app.markets import members
from app.markets.members import MemberView, NewMember, visible_market
from app.markets.schedule import ONE_DAY, Day
from app.markets.tables import Market
from app.metering import assigning, enrolling, keys, listed_sites, points, roll, stored
from app.metering.days import day_of
from app.metering.keys import Steps
from app.metering.matching import some_of
from app.metering.member_list import ListedMember, ListOptions, Problems, read_list
from app.metering.points import Tenure
from app.metering.roll import MemberRecord
from app.series.meter_labels import matchable


class ListUpload(ListOptions):
    preview: bool = False
    """Answer as the upload would, and store nothing."""
    keys_from: Day | None = None
    """The first day of changed keys. By default, the day after the last that is settled by keys."""


class ListedMemberView(MemberRecord):
    change: Literal["new", "changed", "unchanged"]
    changed_fields: list[str]


class ListReceipt(View):
    stored: bool
    """False for a preview, whose new members' ids mean nothing."""
    members: list[ListedMemberView]
    """Those in the file, in its order. The market's other members stay as they are."""
    currency: str
    posted: list[MemberAmount]
    """For the days whose readings have changed hands."""
    warnings: list[str]


def upload_list(db: Database, caller: Caller, market_id: UUID, content: bytes, wanted: ListUpload) -> ListReceipt:
    """Creates or updates members from a list: all of it, or nothing. The same list twice changes nothing."""
    require_operator(caller)
    with db.reading() as tx:
        visible_market(tx, caller, market_id)
    listed, warnings = read_list(content, wanted)
    with db.transaction() as tx:
        market = _locked(tx, caller, market_id)
        receipt = _apply(tx, caller, market, listed, wanted, warnings)
        if counts := Counter(str(one.change) for one in receipt.members if one.change != "unchanged"):
            audit.record(
                tx, caller, "member_list.uploaded", market.id, sha256=hashlib.sha256(content).hexdigest(), **counts
            )
        if wanted.preview:
            tx.rollback()
    return receipt


def remove_point(tx: Session, caller: Caller, market_id: UUID, code: str) -> None:
    """Removes a metering point that was listed by mistake, for all its days, and takes back what it was billed."""
    market = _locked(tx, caller, market_id)
    before = points.of_market(tx, market.id)
    after = [tenure for tenure in before if tenure.meter != matchable(code)]
    if len(after) == len(before):
        raise NotFound("this market has no such metering point")
    audit.record(tx, caller, "metering_point.removed", market.id, code=next(iter(set(before) - set(after))).code)
    _move(tx, market, before, after)


def add_member(tx: Session, caller: Caller, market_id: UUID, new: NewMember) -> MemberView:
    require_operator(caller)
    settling.lock_market(tx, market_id)
    member = members.add(tx, caller, market_id, new)
    _settle_from_today(tx, tx.get_one(Market, market_id), member.participant_id)
    return member


def remove_member(tx: Session, caller: Caller, market_id: UUID, participant_id: UUID) -> None:
    """Ends a membership, with its standing bid and the bids for its site.

    Its metering points end today, and their readings until then are still settled.
    """
    require_operator(caller)
    # Before the market's lock, since a standing bid that is on its way waits for gates whose holders may want that.
    standing.end(tx, market_id, participant_id)
    market = _locked(tx, caller, market_id)
    members.remove(tx, caller, market_id, participant_id)
    sites.stop(tx, caller, market, participant_id)
    before = points.of_market(tx, market.id)
    _move(tx, market, before, assigning.ended(before, participant_id, day_of(market, now(tx))))
    _settle_from_today(tx, market, participant_id)


def _settle_from_today(tx: Session, market: Market, participant_id: UUID) -> None:
    """Joining and leaving bear on no earlier day."""
    today = day_of(market, now(tx))
    settling.settle_days(tx, market, stored.days_with_readings(tx, market.id, today), [participant_id])


def _locked(tx: Session, caller: Caller, market_id: UUID) -> Market:
    require_operator(caller)
    market = visible_market(tx, caller, market_id)
    # Across markets, so that two lists cannot each take the same point.
    lock(tx, "metering points")
    settling.lock_market(tx, market.id)
    return market


def _apply(
    tx: Session,
    caller: Caller,
    market: Market,
    in_file: Sequence[ListedMember],
    wanted: ListUpload,
    warnings: list[str],
) -> ListReceipt:
    problems = Problems()
    listed = enrolling.participants_of(tx, caller, in_file, problems)
    records_before = roll.records_of(tx, market.id, list(listed))
    tenures_before = points.of_market(tx, market.id)
    tenures = assigning.tenures_after(tx, market.id, tenures_before, listed, problems)
    spans = enrolling.store_members(tx, caller, market.id, listed, tenures, problems)
    warnings += _end_old_bids(tx, caller, market, records_before, spans)
    warnings += listed_sites.store_sites(tx, caller, market, listed, problems)
    settled_until = last_keyed_day(tx, market)
    keys_from = wanted.keys_from or (settled_until + ONE_DAY if settled_until else date.min)
    keys_before = keys.of_market(tx, market.id)
    steps = assigning.keys_after(keys_before, listed, keys_from, problems)
    assigning.check_key_sums(steps, spans, listed, problems)
    problems.refuse_any()
    new_keys = {member: own for member, own in steps.items() if own != keys_before.get(member, [])}
    keys.replace(tx, market.id, new_keys)
    posted = _move(
        tx, market, tenures_before, tenures, [(keys_before.get(member, []), own) for member, own in new_keys.items()]
    )
    if new_keys and settled_until and not wanted.keys_from:
        warnings.append(
            f"the new keys hold from {keys_from}, since earlier days are settled; set keys_from to correct those"
        )
    records = roll.records_of(tx, market.id, list(listed))
    return ListReceipt(
        stored=not wanted.preview,
        members=[_change(records_before.get(member), records[member]) for member in listed],
        currency=market.currency,
        posted=member_amounts(tx, market, posted),
        warnings=[*warnings, *_unlisted_points(listed, tenures)],
    )


def _end_old_bids(
    tx: Session, caller: Caller, market: Market, before: Mapping[UUID, MemberRecord], spans: enrolling.Spans
) -> list[str]:
    """Someone who is listed again after a gap does not get its old standing bid back. Returns warnings."""
    today = day_of(market, now(tx))
    ended = []
    for one in before.values():
        if one.last_day is None or one.last_day >= today:
            continue
        later_starts = [first for first, last in spans[one.id] if last > one.last_day]
        if later_starts and min(later_starts) > one.last_day + ONE_DAY:
            sites.stop(tx, caller, market, one.id)
            ended += [one.name] * standing.end(tx, market.id, one.id)
    return [f"the standing bids that {some_of(ended)} had before leaving are withdrawn"] if ended else []


def _move(
    tx: Session,
    market: Market,
    before: Sequence[Tenure],
    after: Sequence[Tenure],
    rekeyed: Sequence[tuple[Steps, Steps]] = (),
) -> list[Posted]:
    """Stores new tenures, and settles the days on which a point or a key is not as it was."""
    assigning.store_tenures(tx, market.id, before, after)
    gone = set(before) - set(after)
    added = set(after) - set(before)

    def holders(tenures: set[Tenure], day: date) -> set[tuple[object, ...]]:
        # A first or last day matters in itself, since it may be that of a swap.
        return {
            (t.meter, t.participant_id, t.carrier, day == t.first_day, day == t.last_day)
            for t in tenures
            if t.covers(day)
        }

    days = [
        day
        for day in (stored.days_with_readings(tx, market.id) if gone or added or rekeyed else ())
        if holders(gone, day) != holders(added, day)
        or any(keys.key_on(old, day) != keys.key_on(new, day) for old, new in rekeyed)
    ]
    return settling.settle_days(tx, market, days, {tenure.participant_id for tenure in gone | added})


def _change(before: MemberRecord | None, after: MemberRecord) -> ListedMemberView:
    fields = [name for name, value in after if before and getattr(before, name) != value]
    change = "new" if before is None else "changed" if fields else "unchanged"
    return ListedMemberView(**dict(after), change=change, changed_fields=fields)


def _unlisted_points(listed: Mapping[UUID, ListedMember], tenures: Sequence[Tenure]) -> list[str]:
    """A mended code or a new meter leaves the old point in place, which would wait for readings for ever."""
    named = {(member, matchable(row.code)) for member, one in listed.items() for row in one.rows if row.code}
    with_points = {member for member, _ in named}
    left = [
        f"{one.code} of {listed[one.participant_id].name}"
        for one in tenures
        if one.participant_id in with_points
        and one.last_day == date.max
        and (one.participant_id, one.meter) not in named
    ]
    if not left:
        return []
    return [f"these points are not in the file, and stay: {some_of(left)}; end or remove any that is gone"]
