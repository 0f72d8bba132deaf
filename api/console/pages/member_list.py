"""The member list: its upload with a preview, and the members' metering points, keys and contact details."""

from collections import Counter
from uuid import UUID

from fastapi import Response

from api.console.uploads import Pending
from api.console.visits import Visit, Visiting, console_router
from app.billing import membership
from app.billing.membership import ListReceipt, ListUpload
from app.markets import markets, members
from app.metering import roll
from app.metering.member_list import ListOptions
from app.reports import checklist
from solvers.horizon import parse

router = console_router(operator_only=True)
LIST = "/markets/{market_id}/member-list"


@router.get(LIST)
def member_list_page(market_id: UUID, visit: Visiting) -> Response:
    return _page(visit, market_id, Pending())


@router.post(LIST)
def upload_member_list(market_id: UUID, visit: Visiting) -> Response:
    form = visit.form
    pending = Pending()
    with form.catching():
        content = pending.take(form)
        wanted = parse(
            ListUpload, {name: form.text(name) for name in (*ListOptions.model_fields, "keys_from") if form.text(name)}
        )
        preview = not pending.confirmed(form, wanted)
        receipt = membership.upload_list(
            visit.db, visit.caller, market_id, content, wanted.model_copy(update={"preview": preview})
        )
        if preview:
            return _page(visit, market_id, pending, receipt)
        counts = Counter(member.change for member in receipt.members)
        counted = f"{counts['new']:,} new, {counts['changed']:,} changed, {counts['unchanged']:,} as before"
        return visit.redirect(f"/markets/{market_id}/member-list", f"The list is stored: {counted}.")
    return _page(visit, market_id, pending)


@router.post(LIST + "/remove-point")
def remove_point(market_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        membership.remove_point(tx, visit.caller, market_id, visit.form.text("code"))
    return visit.redirect(f"/markets/{market_id}/member-list", "The metering point is removed.")


@router.post("/markets/{market_id}/invitations")
def invite_members(market_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        with visit.db.transaction() as tx:
            done = members.invite_all(tx, visit.caller, market_id, visit.settings)
        left = f" Without an e-mail address: {', '.join(done.without_email)}." if done.without_email else ""
        return visit.redirect(f"/markets/{market_id}/member-list", f"Invitations mailed: {len(done.invited)}.{left}")
    return member_list_page(market_id, visit)


def _page(visit: Visit, market_id: UUID, pending: Pending, preview: ListReceipt | None = None) -> Response:
    with visit.db.reading() as tx:
        market = markets.get(tx, visit.caller, market_id)
        records = roll.list_records(tx, visit.caller, market_id, visit.paging)
        step = checklist.next_step(tx, visit.caller, market_id)
    shown = {"market": market, "records": records, "pending": pending, "preview": preview, "step": step}
    return visit.page("markets/member_list.html", 200, **shown)
