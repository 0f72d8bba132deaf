"""Runs the rounds, holds the agents' answers against the manager's own, and says what happened."""

from dataclasses import replace
from time import monotonic

from solvers.fields import Carrier
from solvers.horizon import Floats
from solvers.hub_auction.demands import Demands
from solvers.hub_auction.distributed.admm import Admm
from solvers.hub_auction.distributed.hub import Hub, Stalled
from solvers.hub_auction.distributed.messages import VERDICTS, Questions, Seat, judge
from solvers.hub_auction.models import Distributed, HubCase
from solvers.hub_auction.plain import Optimum
from solvers.mechanism import Options, Outcome

MOST_ROUNDS = 500


class Rounds:
    """One distributed clearing, and its record."""

    def __init__(self, case: HubCase, demands: dict[Carrier, Demands], limits: Distributed, options: Options) -> None:
        self._case = case
        self._demands = demands
        self._limits = limits
        self._options = options
        layers = {carrier: layer for layer, carrier in enumerate(demands)}
        self._seats: dict[str, Seat] = {
            name: (row, {carrier: layers[carrier] for carrier in bid.demands})
            for row, (name, bid) in enumerate(case.bids.items())
        }
        self._counts = {name: dict.fromkeys(VERDICTS, 0) for name in case.bids}
        self._trace: list[dict[str, float]] = []
        self._stalled: str | None = None

    def optimum(self) -> Optimum | None:
        """None where the rounds end without an allocation."""
        try:
            return self._run()
        except Stalled as reason:
            self._stalled = str(reason)
            return None

    def described(self, outcome: Outcome) -> Outcome:
        """The outcome, with the record of the rounds in it."""
        awards = {
            name: replace(award, extra=award.extra | {"agent": dict(self._counts[name])})
            for name, award in outcome.awards.items()
        }
        details = outcome.details | {
            "method": outcome.details["method"] if self._stalled else "distributed",
            "converged": not self._stalled,
            "rounds": len(self._trace),
            "trace": self._trace,
            "agents": self._counts,
        }
        return replace(outcome, awards=awards, details=details, warnings=[*outcome.warnings, *self._warnings()])

    def _run(self) -> Optimum:
        case = self._case
        limits = self._limits
        options = self._options
        if not self._demands:
            raise Stalled("no bid asks for energy")
        deadline = monotonic() + limits.deadline_seconds
        hub = Hub(case.config.devices, self._demands, case.horizon, options.solver_seconds)
        admm = Admm(hub, self._demands, case.horizon.hours)
        for number in range(1, MOST_ROUNDS + 1):
            if (seconds_left := deadline - monotonic()) <= 0:
                raise Stalled(f"the rounds did not converge within {limits.deadline_seconds:g} seconds")
            options.progress("rounds", number, 0)
            played = admm.play()
            self._ask(number, Questions(self._seats, admm.position), played.kw, min(limits.round_seconds, seconds_left))
            self._trace.append(
                {
                    "round": number,
                    "primal_residual": played.primal_residual,
                    "dual_residual": played.dual_residual,
                    "q": float(admm.position.q.mean()),
                    "welfare": played.welfare,
                }
            )
            if best := admm.settle(played):
                return best
            admm.advance(played)
        raise Stalled(f"the prices did not converge in {MOST_ROUNDS} rounds")

    def _ask(self, number: int, questions: Questions, kw: Floats, seconds: float) -> None:
        """Even an accepted answer is not copied: its last digits would let an agent move the outcome."""
        answers = self._options.relay(number, questions, seconds) if self._options.relay else None
        for name, seat in self._seats.items():
            self._counts[name]["accepted" if answers is None else judge(answers, name, seat, kw)] += 1

    def _warnings(self) -> list[str]:
        warnings = [f"the auction was cleared centrally: {self._stalled}"] if self._stalled else []
        counts = self._counts.values()
        if bidders := sum(own["accepted"] < len(self._trace) for own in counts):
            absent, malformed, false = (sum(own[verdict] for own in counts) for verdict in VERDICTS[1:])
            warnings.append(
                f"the manager's own computation replaced updates of {bidders} of {len(counts)} bidders: "
                f"{absent} absent or late, {malformed} malformed, {false} false"
            )
        return warnings
