"""What a mechanism gives the platform. The API, the workers and the command line know no more than this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar, get_args

from solvers.bids.drafting import FromLoad, OrderTable
from solvers.explain.charts import Chart
from solvers.explain.display import Display
from solvers.fields import Carrier, Model, Role
from solvers.horizon import Floats, Horizon, lay_series
from solvers.money import Amount
from solvers.result import Check, Entry, Result
from solvers.rules_versions import CURRENT_RULES
from solvers.sites.models import SiteDay

C = TypeVar("C", bound=Model)
B = TypeVar("B", bound=Model)
Progress = Callable[[str, int, int], None]
"""Called with what is being done, how much of it is done, and how much there is (0 where that is unknown)."""
Relay = Callable[[int, Mapping[str, Any], float], Mapping[str, Any]]
"""Carries one round of a distributed clearing: its number, each bidder's question, and the seconds to wait.

Returns the answers that came in time, unchecked. It may look up only some of the questions.
"""


@dataclass(frozen=True)
class Terms(Generic[C]):
    """What is known of an auction before anyone bids."""

    currency: str
    horizon: Horizon
    config: C
    memo: dict[str, Any] = field(default_factory=dict, compare=False, repr=False, kw_only=True)
    """Work that is kept from one arriving bid, or one pricing rule, to the next. None of it may depend on the rule."""
    rules_version: int = field(default=CURRENT_RULES, kw_only=True)


@dataclass(frozen=True)
class Case(Terms[C], Generic[C, B]):
    """One auction, whole and validated."""

    mechanism: str
    bids: dict[str, B]
    """By participant, in order of receipt."""


@dataclass(frozen=True)
class Bidder:
    name: str
    role: Role


@dataclass(frozen=True)
class Measure:
    """A bid in two numbers, for an operator's cap and for noticing a slip."""

    peak_kw: float
    """The most of any one carrier that the bid could take, or give, in any slot."""
    price: float | None
    """The mean size of its prices or values; None where it names none."""
    remarks: tuple[str, ...] = ()
    """What is allowed, and looks like a slip."""


@dataclass(frozen=True)
class Options:
    """How to clear. Nothing here changes what the market's rules award."""

    method: Literal["fast", "plain"] = "fast"
    progress: Progress = lambda step, done, total: None
    solver_seconds: float = 600.0
    """The limit on any one call to a solver."""
    relay: Relay | None = None
    """Reaches the bidders' agents. Without it, a distributed clearing does their part in this process."""
    analyse: bool = True
    """Whether to work out details that no award or payment needs, such as a community's largest excess."""
    clearing_seconds: float = 1800.0
    """The limit on a clearing as a whole. Past it there is no result, and never another one."""
    analysis_seconds: float = 1.0
    """The work that may go into such a detail where a bound on it is known anyway."""


@dataclass(frozen=True)
class Award:
    """One participant's outcome, before rounding. `extra` is plain JSON, and is shown to it and the operator only."""

    energy_kwh: Mapping[Carrier, Floats]
    payment: Amount
    extra: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Outcome:
    """A cleared market, before rounding and checks."""

    welfare: float
    prices: dict[Carrier, list[float | None]]
    awards: dict[str, Award]
    external_cost: Amount
    load_before_kw: Floats
    load_after_kw: Floats
    balanced_budget: bool = False
    """The payments cover the external cost exactly, so rounding must leave the operator nothing."""
    warnings: list[str] = field(default_factory=list)
    """Every member reads these: one that concerns a single participant goes in its award's `extra["warnings"]`."""
    details: dict[str, Any] = field(default_factory=dict)


def load_as_import(result: Result) -> dict[Carrier, Floats]:
    """`outside_kwh` for a market whose load after clearing is its import of electricity."""
    return {"electricity": result.horizon.hours * result.horizon.array(result.load_kw.after)}


@dataclass(frozen=True)
class Mechanism(Generic[C, B]):
    name: str
    title: str
    summary: str
    """What it is for, to someone who is choosing a market."""
    config: type[C]
    bid: type[B]
    roles: frozenset[Role]
    """Who may bid."""
    vet: Callable[[Terms[C], B, Bidder], None]
    """Raises InvalidInput for a well-formed bid that this auction could never accept. Runs as the bid arrives."""
    clear: Callable[[Case[C, B], Options], Outcome]
    check: Callable[[Case[C, B], Result], list[Check]]
    """Tests a result against its case, without the solver."""
    example: Callable[[Horizon, int, int], dict[str, Any]]
    """A synthetic `config` and `bids` for a horizon, a number of bidders and a seed."""
    measure: Callable[[Terms[C], B], Measure]
    display: Display[C, B]
    public_details: frozenset[str] = frozenset()
    """The keys of `details` that members may see. The others are the operator's."""
    fit: Callable[[Terms[C], B], None] = lambda terms, bid: None
    """Raises InvalidInput where a bid contradicts the config. Needs no solver, and runs on case files too."""
    from_day: Callable[[dict[str, Any], Horizon], dict[str, Any]] = lay_series
    """Lays a valid bid for a 24-hour day onto a horizon, by the wall clock."""
    from_load: FromLoad | None = None
    """Drafts a bid from a usual load, and says in a sentence what the bid means."""
    from_site: Callable[[Terms[C], SiteDay], tuple[dict[str, Any], list[str]]] | None = None
    """Bids for a site, and says what of it this market cannot take."""
    as_one_bid: Callable[[Horizon, list[dict[str, Any]]], dict[str, Any]] | None = None
    """Where bids that each fit may not fit together: their sum, which `vet` can then judge."""
    order_table: OrderTable | None = None
    """For a mechanism whose bid is a list of `orders`, each for one `slot`."""
    awards_reductions: bool = False
    """An award is load to be given up against a baseline, not energy to be delivered."""
    answer: Callable[[B, Horizon, Any], dict[str, Any]] | None = None
    """What a bidder's agent replies to a round's question, for a mechanism whose config can be `distributed`."""
    bid_charts: Callable[[Terms[C], B], list[Chart]] = lambda terms, bid: []
    """A bid as its sender would want to see it before sending."""
    tariffs: Callable[[C, Horizon], dict[Carrier, tuple[Floats, Floats]]] | None = None
    """For a market whose members could each go alone: the import and the export price of each carrier.

    Its `external_cost` is then the grid bill, and under the rule `pooled` joining never costs.
    """
    outside_kwh: Callable[[Result], dict[Carrier, Floats]] | None = None
    """What the market as a whole was to take from outside, where that is not the sum of the awards."""
    gain: Callable[[Mapping[str, Any]], float] | None = None
    """From a result's public details, how much more welfare there is than with each member alone."""
    forewarn: Callable[[Terms[C]], list[str]] = lambda terms: []
    """What is odd about an auction's terms, for the operator to hear before the gate. Needs no solver."""
    payers: Callable[[C], list[str]] = lambda config: []
    """The participants whom the config itself bills. Each has an entry in the result, with a bid or without."""
    no_bid: Mapping[str, Any] = field(default_factory=dict)
    """What stands for the bid of such a one that sent none."""
    own_prices: Callable[[Entry], Mapping[Carrier, list[float]]] = lambda entry: {}
    """A participant's prices, where they are not the market's."""

    @property
    def pricing_rules(self) -> tuple[str, ...]:
        pricing = self.config.model_fields.get("pricing")
        return get_args(pricing.annotation) if pricing else ()
