"""The form for a bid, with the files that can fill it and the charts that show it."""

from dataclasses import dataclass, field
from typing import Any

from api.console.documents.editor import Editor
from api.console.documents.made_up import doubts_about_sample
from api.console.documents.nodes import Options
from api.console.documents.starters import starter
from api.console.documents.uploads import blaming, required_upload
from api.console.documents.values import Reading
from api.console.forms import Form
from app.bidding import load_drafts, order_drafts
from app.bidding.targets import Target
from app.bidding.vetting import vet
from solvers.bids.drafting import with_drafted_load
from solvers.cases import parse_bid
from solvers.documents import read_sent_json
from solvers.errors import InvalidInput
from solvers.explain.charts import Chart
from solvers.horizon import parse
from solvers.network.models import NetworkConfig

FLEXIBILITY = 0.2
FROM_SAMPLE = "from_sample"


@dataclass
class BidForm:
    target: Target
    form: Form
    previewed: bool = False
    charts: list[Chart] = field(default_factory=list)
    method: list[str] = field(default_factory=list)
    """How a file was read."""
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        terms = self.target.terms
        form = self.form
        nodes = {"node": self._own_nodes()}
        self.editor = Editor(self.target.mechanism.bid, form, "", terms.currency, terms.horizon, options=nodes)
        self.load = Editor(load_drafts.LoadTerms, form, "load", terms.currency)
        self.table = Editor(order_drafts.TableOptions, form, "table")

    def show(self, bid: dict[str, Any], plotted: bool) -> None:
        self.editor.fill(bid)
        self.form.values.pop(FROM_SAMPLE, None)
        self.charts = []
        if plotted:
            try:
                self._plot(bid)
            except InvalidInput as error:
                self.warnings.append(f"this bid does not fit the market's present terms: {error}")

    def show_sample(self) -> bool:
        """Whether there is one that fits."""
        self.show(sample := starter(self.target), plotted=False)
        self.form.values[FROM_SAMPLE] = "yes" if sample else ""
        return bool(sample)

    def made_up(self) -> list[str]:
        """What is left of the sample, where the form began with it."""
        if not self.form.text(FROM_SAMPLE):
            return []
        return doubts_about_sample(Reading(self.form.values).value(self.editor.shape, ""), starter(self.target))

    def to_send(self) -> dict[str, Any] | None:
        """Does what the pressed button asks. Only Send gives the bid."""
        wanted = self.form.text("do")
        if self.editor.edited():
            return None
        readers = {"load": self._from_load, "table": self._from_table, "file": self._from_file}
        if wanted in readers:
            self.editor.fill(readers[wanted]())
            self.form.values.pop(FROM_SAMPLE, None)
        bid = self.editor.read()
        doubts = self.made_up() if wanted == "send" else []
        if wanted == "send" and not doubts:
            return bid
        vetted = vet(self.target.mechanism, self.target.terms, self.target.bidder, self.target.max_kw, bid)
        if wanted == "send" and self.form.vouches_for(doubts):
            return bid
        self.warnings += vetted.measure.remarks
        self._plot(bid)
        self.previewed = True
        return None

    def context(self) -> dict[str, Any]:
        mechanism = self.target.mechanism
        self.form.values.setdefault("load.flexibility", str(FLEXIBILITY))
        return {
            "draft": self,
            "bid": self.editor.view(),
            "load": self.load.view() if mechanism.from_load else None,
            "table": self.table.view() if mechanism.order_table else None,
            "horizon": self.target.terms.horizon,
        }

    def _plot(self, bid: dict[str, Any]) -> None:
        mechanism = self.target.mechanism
        terms = self.target.terms
        self.charts = mechanism.bid_charts(terms, parse_bid(mechanism, terms, bid))

    def _from_load(self) -> dict[str, Any]:
        content = required_upload(self.form, "load_file")
        wanted = parse(load_drafts.LoadTerms, self.load.read(), at="load")
        with blaming("load_file", self.load):
            draft = load_drafts.draft(self.target, content, wanted)
        self.method = [*draft.report.sentences, *draft.method]
        self.warnings = draft.warnings
        return draft.bid if self.made_up() else with_drafted_load(self.editor.read(), draft.bid, wanted.carrier)

    def _from_table(self) -> dict[str, Any]:
        content = required_upload(self.form, "table_file")
        options = parse(order_drafts.TableOptions, self.table.read(), at="table")
        with blaming("table_file", self.table):
            draft = order_drafts.draft(self.target, content, options)
        self.method = draft.method
        self.warnings = draft.warnings
        return draft.bid

    def _from_file(self) -> dict[str, Any]:
        content = self.form.file("bid_file")
        with blaming("bid_file"):
            bid: dict[str, Any] = read_sent_json(content)
            parse(self.target.mechanism.bid, bid, self.target.terms.horizon)
        return bid

    def _own_nodes(self) -> Options:
        config = self.target.terms.config
        if not isinstance(config, NetworkConfig):
            return ()
        if config.assignments is None:
            lists = [network.names for network in (config.power, config.heat) if network]
        else:
            lists = list(config.assignments.get(self.target.bidder.name, {}).values())
        return list({name: name for names in lists for name in names}.items())
