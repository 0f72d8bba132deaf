"""Runs every check. Each auction and day is read from one snapshot, so a server may go on working meanwhile."""

from dataclasses import replace
from datetime import date
from uuid import UUID

from sqlalchemy.orm import Session

from app.accounts.participants import named
from app.auctions.results import stored_result
from app.auctions.tables import Auction, FrozenCase
from app.bidding.tables import BidVersion, StandingVersion
from app.core.database import Database
from app.markets.tables import Market
from app.verification import bids, books, corrections, days, invoices, rerun, store
from app.verification.receipts import Kept, check_receipts
from app.verification.report import Findings, Report, Subject
from app.verification.scope import Scope, auctions_in, days_in, markets_in, require_a_match
from solvers.errors import invalid
from solvers.mechanism import Options

DATABASE = Subject("the database")


def verify(
    db: Database,
    scope: Scope | None = None,
    options: Options | None = None,
    kept: Kept | None = None,
    clear_again: bool = True,
) -> Report:
    scope = scope or Scope()
    options = options or Options()
    report = Report()
    with snapshot(db) as tx:
        markets = markets_in(tx, scope)
        auction_ids = auctions_in(tx, scope)
        market_days = days_in(tx, scope)
        require_a_match(scope, len(auction_ids) + len(market_days))
        if kept:
            _verify_receipts(tx, report, scope, kept)
        report.collect("guard", DATABASE, store.check_guards(tx))
        if scope == Scope():
            report.collect("ledger", DATABASE, store.check_strays(tx))
            report.collect("auction", DATABASE, store.check_lost_auctions(tx))
            report.collect("invoice", DATABASE, invoices.check_invoices(tx))
        if scope.auction is None:
            for market in markets:
                report.collect("bid", Subject(market.name), bids.check_standing_bids(tx, market.id))
                report.collect("ledger", Subject(market.name), corrections.check_corrections(tx, market))
                report.collect("ledger", Subject(market.name), invoices.check_postings(tx, market))
                period = (scope.first_day or date.min, scope.last_day or date.max)
                report.collect("settlement", Subject(market.name), corrections.check_unsettled(tx, market, *period))

    def still_solving(step: str, done: int, total: int) -> None:
        options.progress(f"auction {report.auctions + 1:,} of {len(auction_ids):,}, {step}", done, total)

    for auction_id in auction_ids:
        options.progress("auctions verified", report.auctions, len(auction_ids))
        _verify_auction(db, report, auction_id, replace(options, progress=still_solving) if clear_again else None)
        report.auctions += 1
    for market_id, day in market_days:
        options.progress("days verified", report.days, len(market_days))
        _verify_day(db, report, market_id, day)
        report.days += 1
    return report


def snapshot(db: Database) -> Session:
    if db.is_sqlite:
        return db.reading()
    engine = db.engine.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
    return Session(engine, autoflush=False, info={"clock": None, "is_sqlite": False})


def _verify_auction(db: Database, report: Report, auction_id: UUID, options: Options | None) -> None:
    with snapshot(db) as tx:
        auction = tx.get_one(Auction, auction_id)
        subject = _subject(auction)
        report.collect("bid", subject, bids.check_bids(tx, auction))
        report.collect("case", subject, bids.check_case(tx, auction))
        report.collect("result", subject, books.check_result(tx, auction))
        report.collect("summary", subject, books.check_summary(tx, auction))
        report.collect("ledger", subject, books.check_ledger(tx, auction))
        report.collect("settlement", subject, books.check_settlements(tx, auction))
        revisions = [row.case_revision for row in books.results_of(tx, auction_id)]
        cases = {one: case.document for one in revisions if (case := tx.get(FrozenCase, (auction_id, one)))}
    for revision, case_text in cases.items():
        report.collect("result", subject, _against_the_case(db, auction_id, revision, case_text, None))
        if options:
            report.collect("rerun", subject, _against_the_case(db, auction_id, revision, case_text, options))
    report.cleared_again += bool(cases and options)


def _verify_day(db: Database, report: Report, market_id: UUID, day: date) -> None:
    with snapshot(db) as tx:
        market = tx.get_one(Market, market_id)
        subject = Subject(f"{market.name}/{day}")
        report.collect("settlement", subject, days.check_day(tx, market, day))
        report.collect("ledger", subject, days.check_day_ledger(tx, market, day))


def _against_the_case(
    db: Database, auction_id: UUID, revision: int, case_text: str, options: Options | None
) -> Findings:
    """A result never changes, so no snapshot is held open while the solver runs."""
    with snapshot(db) as tx:
        stored = stored_result(tx, auction_id, revision=revision)
    yield from rerun.check_rerun(case_text, stored, options) if options else rerun.check_promises(case_text, stored)


def _verify_receipts(tx: Session, report: Report, scope: Scope, kept: Kept) -> None:
    """A receipt names neither its auction nor its owner, so the scope must."""
    owner = named(tx, kept.participant).id
    if scope.auction is not None and len(auction_ids := auctions_in(tx, scope)) == 1:
        subject = _subject(tx.get_one(Auction, auction_ids[0]))
        found = check_receipts(tx, kept, BidVersion, auction_id=auction_ids[0], participant_id=owner)
    elif scope.auction is None and scope.market is not None and len(markets := markets_in(tx, scope)) == 1:
        subject = Subject(markets[0].name)
        found = check_receipts(tx, kept, StandingVersion, market_id=markets[0].id, participant_id=owner)
    else:
        raise invalid("receipt", "needs exactly one auction, or one market for a standing bid; an id names only one")
    report.collect("receipt", subject, found)
    report.receipts = len(kept.receipts)


def _subject(auction: Auction) -> Subject:
    return Subject(f"{auction.market.name}/{auction.delivery_date}", auction.id)
