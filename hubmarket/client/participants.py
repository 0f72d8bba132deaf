from collections.abc import Iterator

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Id, given, uuid
from hubmarket.client.models import (
    ChangedParticipant,
    CreatedParticipant,
    Invitation,
    Invited,
    IssuedKey,
    Key,
    Manager,
    Participant,
)


class Participants(Connection):
    def create_participant(self, name: str, role: str) -> CreatedParticipant:
        return self._call(CreatedParticipant, "POST", "/participants", {"name": name, "role": role})

    def list_participants(self) -> Iterator[Participant]:
        return self._pages(Participant, "/participants")

    def get_me(self) -> Participant:
        return self._call(Participant, "GET", "/me")

    def get_participant(self, participant_id: Id) -> Participant:
        return self._call(Participant, "GET", f"/participants/{uuid(participant_id)}")

    def change_participant(self, participant_id: Id, *, suspended: bool) -> ChangedParticipant:
        return self._call(
            ChangedParticipant, "PATCH", f"/participants/{uuid(participant_id)}", {"suspended": suspended}
        )

    def erase_participant(self, participant_id: Id) -> Participant:
        """Erases a former member's contact details, site and access, for good."""
        return self._call(Participant, "POST", f"/participants/{uuid(participant_id)}/erasure", repeatable=True)

    def export_participant(self, participant_id: Id) -> bytes:
        """All that is stored about it, as JSON."""
        return self._send("GET", f"/participants/{uuid(participant_id)}/data").content

    def issue_key(self, participant_id: Id, label: str | None = None, *, read_only: bool = False) -> IssuedKey:
        """A read-only key reads the member's prices and plan, and can do nothing else."""
        new = given(label=label, read_only=read_only or None)
        return self._call(IssuedKey, "POST", f"/participants/{uuid(participant_id)}/keys", new)

    def invite_participant(self, participant_id: Id) -> Invitation:
        return self._call(Invitation, "POST", f"/participants/{uuid(participant_id)}/invitation")

    def invite_members(self, market_id: Id) -> Invited:
        """Mails an invitation to each member that has neither a password nor a working link."""
        return self._call(Invited, "POST", f"/markets/{uuid(market_id)}/invitations")

    def list_keys(self, participant_id: Id) -> Iterator[Key]:
        return self._pages(Key, f"/participants/{uuid(participant_id)}/keys")

    def revoke_key(self, participant_id: Id, key_id: Id) -> Key:
        return self._call(Key, "DELETE", f"/participants/{uuid(participant_id)}/keys/{uuid(key_id)}")

    def put_manager(self, participant_id: Id, manager: str | None) -> Manager:
        """`manager` is a participant's name, or None for none."""
        return self._call(Manager, "PUT", f"/participants/{uuid(participant_id)}/manager", {"manager": manager})

    def get_manager(self, participant_id: Id) -> Manager:
        return self._call(Manager, "GET", f"/participants/{uuid(participant_id)}/manager")

    def list_managed(self) -> Iterator[Participant]:
        return self._pages(Participant, "/me/managed")
