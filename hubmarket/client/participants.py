from collections.abc import Iterator

from hubmarket.client.connection import Connection
from hubmarket.client.encoding import Id, given, uuid
from hubmarket.client.models import CreatedParticipant, IssuedKey, Key, Manager, Participant


class Participants(Connection):
    def create_participant(self, name: str, role: str) -> CreatedParticipant:
        return self._call(CreatedParticipant, "POST", "/participants", {"name": name, "role": role})

    def list_participants(self) -> Iterator[Participant]:
        return self._pages(Participant, "/participants")

    def get_me(self) -> Participant:
        return self._call(Participant, "GET", "/me")

    def get_participant(self, participant_id: Id) -> Participant:
        return self._call(Participant, "GET", f"/participants/{uuid(participant_id)}")

    def change_participant(self, participant_id: Id, *, suspended: bool) -> Participant:
        return self._call(Participant, "PATCH", f"/participants/{uuid(participant_id)}", {"suspended": suspended})

    def issue_key(self, participant_id: Id, label: str | None = None) -> IssuedKey:
        return self._call(IssuedKey, "POST", f"/participants/{uuid(participant_id)}/keys", given(label=label))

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
