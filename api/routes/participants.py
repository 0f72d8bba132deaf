from uuid import UUID

from fastapi import Response

from api.dependencies import Anyone, Db, Operator, Pages, ServerSettings, v1_router
from api.downloads import as_response, file_of
from app.accounts import invitations, keys, managers, participants
from app.accounts.invitations import InvitationView
from app.accounts.keys import IssuedKey, KeyView, NewKey
from app.accounts.managers import ManagerView, NewManager
from app.accounts.participants import (
    ChangedParticipant,
    CreatedParticipant,
    NewParticipant,
    ParticipantChange,
    ParticipantView,
)
from app.core.views import Page
from app.operations import erasure
from app.reports import own_data

router = v1_router("Participants")


@router.post("/participants", status_code=201)
def create_participant(new: NewParticipant, caller: Operator, db: Db) -> CreatedParticipant:
    """Operator only. The answer holds the participant's first API key, which is not shown again."""
    with db.transaction() as tx:
        return participants.create(tx, caller, new)


@router.get("/participants")
def list_participants(caller: Operator, db: Db, paging: Pages) -> Page[ParticipantView]:
    """Operator only. In order of name."""
    with db.reading() as tx:
        return participants.list_participants(tx, caller, paging)


@router.get("/me")
def get_me(caller: Anyone, db: Db) -> ParticipantView:
    """The participant whose key this is."""
    with db.reading() as tx:
        return participants.get(tx, caller, caller.id)


@router.get("/participants/{participant_id}")
def get_participant(participant_id: UUID, caller: Anyone, db: Db) -> ParticipantView:
    """For the participant itself or an operator."""
    with db.reading() as tx:
        return participants.get(tx, caller, participant_id)


@router.patch("/participants/{participant_id}")
def change_participant(participant_id: UUID, wanted: ParticipantChange, caller: Operator, db: Db) -> ChangedParticipant:
    """Operator only. Suspends or reinstates."""
    with db.transaction() as tx:
        return participants.change(tx, caller, participant_id, wanted)


@router.post("/participants/{participant_id}/invitation", status_code=201)
def invite_participant(participant_id: UUID, caller: Operator, db: Db, settings: ServerSettings) -> InvitationView:
    """Operator only. A link with which to choose a password, in place of any earlier one. One is mailed too."""
    with db.transaction() as tx:
        return invitations.invite_one(tx, caller, participant_id, settings)


@router.post("/participants/{participant_id}/erasure")
def erase_participant(participant_id: UUID, caller: Operator, db: Db) -> ParticipantView:
    """Operator only. Erases a former member's contact details, site and access, for good. The books keep the rest."""
    with db.transaction() as tx:
        return erasure.erase(tx, caller, participant_id)


@router.get("/participants/{participant_id}/data", **file_of("application/json"))
def export_participant(participant_id: UUID, caller: Anyone, db: Db) -> Response:
    """For the participant itself or an operator. All that is stored about it, but for bids that are sealed."""
    with db.reading() as tx:
        return as_response(own_data.export(tx, caller, participant_id))


@router.post("/participants/{participant_id}/keys", status_code=201)
def issue_key(participant_id: UUID, caller: Anyone, db: Db, new: NewKey | None = None) -> IssuedKey:
    """For the participant itself or an operator. A key from an operator cannot read bids that are already sealed."""
    with db.transaction() as tx:
        return keys.issue(tx, caller, participant_id, new or NewKey())


@router.get("/participants/{participant_id}/keys")
def list_keys(participant_id: UUID, caller: Anyone, db: Db, paging: Pages) -> Page[KeyView]:
    """For the participant itself or an operator. The newest first."""
    with db.reading() as tx:
        return keys.list_keys(tx, caller, participant_id, paging)


@router.delete("/participants/{participant_id}/keys/{key_id}")
def revoke_key(participant_id: UUID, key_id: UUID, caller: Anyone, db: Db) -> KeyView:
    """For the participant itself or an operator. The key stops working at once."""
    with db.transaction() as tx:
        return keys.revoke(tx, caller, participant_id, key_id)


@router.put("/participants/{participant_id}/manager")
def put_manager(participant_id: UUID, wanted: NewManager, caller: Anyone, db: Db) -> ManagerView:
    """For the participant itself or an operator. A manager acts for it by sending its id as `Hubmarket-Act-For`."""
    with db.transaction() as tx:
        return managers.put(tx, caller, participant_id, wanted)


@router.get("/participants/{participant_id}/manager")
def get_manager(participant_id: UUID, caller: Anyone, db: Db) -> ManagerView:
    """For the participant itself or an operator."""
    with db.reading() as tx:
        return managers.get(tx, caller, participant_id)


@router.get("/me/managed")
def list_managed(caller: Anyone, db: Db, paging: Pages) -> Page[ParticipantView]:
    """The participants whose manager the caller is."""
    with db.reading() as tx:
        return managers.list_managed(tx, caller, paging)
