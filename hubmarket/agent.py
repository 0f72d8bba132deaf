"""A bidder's agent. It solves only its own problem, makes only outgoing requests, and keeps nothing that it needs."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from hubmarket.client import ApiError, Client, Unreachable
from solvers.horizon import parse
from solvers.registry import all_mechanisms, mechanism_named

ENDED = ("published", "failed", "cancelled")
SHORTEST_PAUSE_SECONDS = 0.02
LONGEST_PAUSE_SECONDS = 0.5
LOOK_AROUND_SECONDS = 15.0
Say = Callable[[str], object]


@dataclass
class Agent:
    """For one auction."""

    client: Client
    auction_id: UUID | str
    answered: int = 0
    state: str = "open"
    checked_in: bool = False
    _solvers: dict[int, Callable[[Any], dict[str, Any]]] = field(default_factory=dict)

    def step(self) -> bool:
        """Answers the waiting question, if there is one, and says whether there was."""
        if not self.checked_in:
            self.client.check_in_agent(self.auction_id)
            self.checked_in = True
        waiting = self.client.get_round(self.auction_id)
        self.state = waiting.state
        if waiting.number is None:
            return False
        answer = self.solve(waiting.revision, waiting.question)
        try:
            self.client.answer_round(self.auction_id, waiting.number, waiting.revision, answer)
            self.answered += 1
        except ApiError as error:
            if error.status != 409:
                raise
            # It was late, so the rounds have stopped waiting for it until it checks in again.
            self.checked_in = False
        return True

    def solve(self, revision: int, question: Any) -> dict[str, Any]:
        # Fetched with the first question: until the gate, the bid can still change.
        if revision not in self._solvers:
            auction = self.client.get_auction(self.auction_id)
            mechanism = mechanism_named(auction.mechanism)
            bid = parse(mechanism.bid, self.client.get_bid(self.auction_id).bid, auction.horizon)
            answer = mechanism.answer
            assert answer, "the server asks only where the mechanism can answer"
            self._solvers[revision] = lambda asked: answer(bid, auction.horizon, asked)
        return self._solvers[revision](question)


def attend(agent: Agent, say: Say = lambda _: None) -> None:
    """Until its auction ends."""
    _work({agent.auction_id: agent}, say, look_around=None)


def attend_all(client: Client, say: Say = lambda _: None) -> None:
    """For ever: every distributed auction in which the client's participant has a bid."""
    agents: dict[UUID | str, Agent] = {}

    def look_around() -> None:
        for state in ("open", "closed", "clearing"):
            for auction in client.list_auctions(state):
                if auction.id not in agents and _checks_in(client, auction.id):
                    agents[auction.id] = Agent(client, auction.id, checked_in=True)
                    say(f"attending {auction.id}: {auction.market_name}, {auction.delivery_date}")

    _work(agents, say, look_around)


def _checks_in(client: Client, auction_id: UUID) -> bool:
    try:
        client.check_in_agent(auction_id)
    except ApiError as error:
        if error.status in (404, 409):
            return False
        raise
    return True


def _work(agents: dict[UUID | str, Agent], say: Say, look_around: Callable[[], None] | None) -> None:
    # Loading the solvers takes seconds, which the first round would not wait for.
    all_mechanisms()
    pause = SHORTEST_PAUSE_SECONDS
    next_look = 0.0
    while agents or look_around:
        busy = False
        try:
            if look_around and time.monotonic() >= next_look:
                look_around()
                next_look = time.monotonic() + LOOK_AROUND_SECONDS
            for agent in list(agents.values()):
                busy |= agent.step()
                if agent.state in ENDED:
                    say(f"{agent.auction_id} is {agent.state}; this agent answered {agent.answered} rounds")
                    del agents[agent.auction_id]
        except (Unreachable, ApiError) as error:
            if isinstance(error, ApiError) and error.status < 500 and error.status != 429:
                raise
            say(f"{error}; trying again")
            for agent in agents.values():
                agent.checked_in = False
        pause = SHORTEST_PAUSE_SECONDS if busy else min(1.5 * pause, LONGEST_PAUSE_SECONDS)
        time.sleep(pause)
