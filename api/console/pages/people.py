"""Participants: the operator's list, and each one's keys, password and invitation."""

from typing import get_args
from uuid import UUID

from fastapi import Response

from api.console.pages.login import new_password
from api.console.rendering import sentence
from api.console.visits import Visit, Visiting, console_router
from app.accounts import contact_details, invitations, keys, managers, participants, passwords
from app.accounts.contact_details import ContactDetails
from app.accounts.invitations import InvitationView
from app.accounts.keys import NewKey
from app.accounts.managers import NewManager
from app.accounts.participants import NewParticipant, ParticipantChange
from app.core.views import MOST_PER_PAGE, Paging
from app.markets import markets, members
from app.markets.members import NewMember
from app.operations import erasure
from app.reports import own_data
from solvers.fields import Role
from solvers.horizon import parse

router = console_router()


@router.get("/participants")
def participants_page(visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        found = participants.list_participants(tx, visit.caller, visit.paging, visit.form.text("search"))
        offered = markets.list_markets(tx, visit.caller, Paging(MOST_PER_PAGE)).items
        access = invitations.access_of(tx, [one.id for one in found.items])
    roles = get_args(Role)[::-1]
    return visit.page("people/participants.html", participants=found, markets=offered, roles=roles, access=access)


@router.post("/participants")
def invite_new(visit: Visiting) -> Response:
    form = visit.form
    caller = visit.caller
    with form.catching():
        new = parse(NewParticipant, {"name": form.text("name"), "role": form.text("role")})
        with visit.db.transaction() as tx:
            person = participants.create_without_key(tx, caller, new)
            participants.refuse_look_alike(tx, new.name)
            if form.text("market"):
                members.add(tx, caller, form.uuid("market"), NewMember(participant_id=person.id))
            contact_details.change(tx, caller, person.id, parse(ContactDetails, {"email": form.text("email")}))
            invitation = invitations.invite_one(tx, caller, person.id, visit.settings)
        return _participant(visit, person.id, invitation)
    return participants_page(visit)


@router.get("/account")
def account_page(visit: Visiting) -> Response:
    return _participant(visit, visit.caller.id)


@router.post("/account/password")
def change_password(visit: Visiting) -> Response:
    with visit.form.catching():
        old = visit.form.values.get("old_password", "")
        new = new_password(visit.form)
        visit.token = passwords.change(visit.db, visit.caller, old, new, visit.address)
        return visit.redirect("/account", "Your password is changed, and your other sessions are ended.")
    return account_page(visit)


@router.get("/participants/{participant_id}")
def participant_page(participant_id: UUID, visit: Visiting) -> Response:
    return _participant(visit, participant_id)


@router.post("/participants/{participant_id}/invitation")
def invite_again(participant_id: UUID, visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        invitation = invitations.invite_one(tx, visit.caller, participant_id, visit.settings)
    return _participant(visit, participant_id, invitation)


@router.post("/participants/{participant_id}/suspension")
def suspend(participant_id: UUID, visit: Visiting) -> Response:
    wanted = ParticipantChange(suspended=visit.form.text("suspended") == "yes")
    with visit.form.catching():
        with visit.db.transaction() as tx:
            changed = participants.change(tx, visit.caller, participant_id, wanted)
        done = "suspended" if wanted.suspended else "reinstated"
        return visit.redirect(
            f"/participants/{participant_id}",
            " ".join([f"{changed.name} is {done}.", *map(sentence, changed.warnings)]),
        )
    return _participant(visit, participant_id)


@router.post("/participants/{participant_id}/erasure")
def erase(participant_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        with visit.db.transaction() as tx:
            name = erasure.erase(tx, visit.caller, participant_id).name
        return visit.redirect(
            f"/participants/{participant_id}", f"The contact details, site and access of {name} are erased."
        )
    return _participant(visit, participant_id)


@router.get("/participants/{participant_id}/data")
def download_data(participant_id: UUID, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        return visit.download(own_data.export(tx, visit.caller, participant_id))


@router.post("/participants/{participant_id}/keys")
def issue_key(participant_id: UUID, visit: Visiting) -> Response:
    api_key = None
    with visit.form.catching(), visit.db.transaction() as tx:
        new = {"label": visit.form.text("label") or None, "read_only": visit.form.text("read_only") == "yes"}
        api_key = keys.issue(tx, visit.caller, participant_id, parse(NewKey, new))
    return _participant(visit, participant_id, api_key=api_key.api_key if api_key else None)


@router.post("/participants/{participant_id}/keys/{key_id}/revoke")
def revoke_key(participant_id: UUID, key_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        with visit.db.transaction() as tx:
            keys.revoke(tx, visit.caller, participant_id, key_id)
        return visit.redirect(f"/participants/{participant_id}", "The key is revoked.")
    return _participant(visit, participant_id)


@router.post("/participants/{participant_id}/manager")
def set_manager(participant_id: UUID, visit: Visiting) -> Response:
    with visit.form.catching():
        wanted = parse(NewManager, {"manager": visit.form.text("manager") or None})
        with visit.db.transaction() as tx:
            managers.put(tx, visit.caller, participant_id, wanted)
        return visit.redirect(f"/participants/{participant_id}", "The manager is saved.")
    return _participant(visit, participant_id)


@router.post("/account/act-for")
def act_for(visit: Visiting) -> Response:
    if not (wanted := visit.form.text("participant_id")):
        return visit.act_for("")
    with visit.db.reading() as tx:
        return visit.act_for(str(managers.acting_for(tx, visit.caller.manager or visit.caller, wanted).id))


def _participant(
    visit: Visit, participant_id: UUID, invitation: InvitationView | None = None, api_key: str | None = None
) -> Response:
    """A secret is shown in the answer to the POST that made it, and so never stands in an address or a cookie."""
    with visit.db.reading() as tx:
        person = participants.get(tx, visit.caller, participant_id)
        own_keys = keys.list_keys(tx, visit.caller, participant_id, visit.paging)
        manager = managers.get(tx, visit.caller, participant_id).manager
        managed = managers.list_managed(tx, visit.caller, Paging(MOST_PER_PAGE)).items
        access = invitations.access_of(tx, [participant_id])[participant_id]
    return visit.page(
        "people/participant.html",
        access=access,
        manager=manager,
        managed=managed,
        person=person,
        keys=own_keys,
        api_key=api_key,
        invitation=invitation,
        valid_days=invitations.VALID_DAYS,
        shortest=passwords.MIN_PASSWORD_LENGTH,
    )
