"""Lets threads that want the same transaction share one. Alone, a thread waits for nobody."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Generic, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass
class _Ticket(Generic[Item, Answer]):
    item: Item
    answer: Future[Answer] = field(default_factory=Future)
    woken: threading.Event = field(default_factory=threading.Event)


class Batches(Generic[Item, Answer]):
    """While one batch of a key is at work, the next gathers. The first thread in it then does the work for all."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._gathering: dict[Hashable, list[_Ticket[Item, Answer]]] = {}

    def run(self, key: Hashable, item: Item, work: Callable[[list[Item]], list[Answer]]) -> Answer:
        """`work` gives an answer for each item, in order. If it raises, every thread of its batch does."""
        ticket: _Ticket[Item, Answer] = _Ticket(item)
        with self._guard:
            is_busy = key in self._gathering
            self._gathering.setdefault(key, []).append(ticket)
        if is_busy:
            ticket.woken.wait()
        if not ticket.answer.done():
            self._lead(key, work)
        return ticket.answer.result()

    def _lead(self, key: Hashable, work: Callable[[list[Item]], list[Answer]]) -> None:
        with self._guard:
            batch = self._gathering[key]
            self._gathering[key] = []
        try:
            for ticket, answer in list(zip(batch, work([ticket.item for ticket in batch]), strict=True)):
                ticket.answer.set_result(answer)
        except BaseException as error:
            for ticket in batch:
                ticket.answer.set_exception(error)
        with self._guard:
            next_leader = self._gathering[key][:1] or self._gathering.pop(key)
        for ticket in (*next_leader, *batch):
            ticket.woken.set()
