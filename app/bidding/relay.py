"""The worker's side. A run that starts over finds its earlier rounds here, and replays them without waiting."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from sqlalchemy import ColumnElement, delete, insert, select, update
from sqlalchemy.orm import Session

from app.accounts.tables import Participant
from app.bidding.tables import Agent, Round, RoundMessage
from app.core.database import Database, now
from app.core.locks import lock
from solvers.documents import canonical

POLL_SECONDS = 0.02


@dataclass(frozen=True)
class DatabaseRelay:
    db: Database
    auction_id: UUID
    revision: int

    def __call__(self, number: int, questions: Mapping[str, Any], seconds: float) -> dict[str, Any]:
        with self.db.transaction() as tx:
            is_open = self._open(tx, number, questions)
        deadline = time.monotonic() + seconds
        while is_open and time.monotonic() < deadline and self._anyone_awaited(number):
            time.sleep(POLL_SECONDS)
        with self.db.transaction() as tx:
            self._close(tx, number)
            answers = select(Participant.name, RoundMessage.answer).join(RoundMessage).where(self._of_round(number))
            return {name: json.loads(answer) for name, answer in tx.execute(answers) if answer}

    def _open(self, tx: Session, number: int, questions: Mapping[str, Any]) -> bool:
        if found := self._locked_round(tx, number):
            return found.closed_at is None
        key = {"auction_id": self.auction_id, "revision": self.revision, "number": number}
        tx.add(Round(**key))
        present = select(Participant.id, Participant.name).join(Agent).where(Agent.auction_id == self.auction_id)
        messages = [
            {**key, "participant_id": participant_id, "question": canonical(questions[name])}
            for participant_id, name in tx.execute(present)
            if name in questions
        ]
        if messages:
            tx.connection().execute(insert(RoundMessage), messages)
        return bool(messages)

    def _anyone_awaited(self, number: int) -> bool:
        with self.db.reading() as tx:
            return tx.scalar(select(Agent.participant_id).where(self._keeps_us_waiting(number)).limit(1)) is not None

    def _close(self, tx: Session, number: int) -> None:
        found = self._locked_round(tx, number)
        if found and found.closed_at is None:
            found.closed_at = now(tx)
            # First, so that no answer can slip in behind the count.
            tx.execute(update(RoundMessage).where(self._of_round(number)).values(question=None))
            tx.execute(
                update(Agent).where(self._keeps_us_waiting(number)).values(awaited=False, misses=Agent.misses + 1)
            )

    def _locked_round(self, tx: Session, number: int) -> Round | None:
        # A run that has lost its lease may still be at work for a moment.
        lock(tx, f"rounds {self.auction_id}")
        return tx.get(Round, (self.auction_id, self.revision, number))

    def _of_round(self, number: int) -> ColumnElement[bool]:
        same_run = (RoundMessage.auction_id == self.auction_id) & (RoundMessage.revision == self.revision)
        return same_run & (RoundMessage.number == number)

    def _keeps_us_waiting(self, number: int) -> ColumnElement[bool]:
        silent = select(RoundMessage.participant_id).where(self._of_round(number), RoundMessage.answer.is_(None))
        return (Agent.auction_id == self.auction_id) & Agent.awaited & Agent.participant_id.in_(silent)


def forget(tx: Session, auction_id: UUID) -> None:
    """Deletes an auction's rounds. The result says what each agent did, so the messages are of no more use."""
    for table in (RoundMessage, Round, Agent):
        tx.execute(delete(table).where(table.auction_id == auction_id))
