"""Takes one meter file for a whole market, or shows what taking it would do."""

import hashlib
import time
from collections import defaultdict
from collections.abc import Sequence
from uuid import UUID

from app.accounts import audit, participants
from app.accounts.caller import Caller, require_operator
from app.billing import period, posting_doubts, settling, unsettled
from app.billing.meter_receipts import MeterFileReceipt, Tally, receipt_of
from app.billing.terms import Timeline, timeline
from app.core.database import Database, now
from app.markets.members import visible_market
from app.markets.tables import Market
from app.metering import duplicates, matching, reading_doubts, storing
from app.metering.storing import RegisterDay
from app.series.meters import MetersOptions, read_meters
from solvers.fields import Carrier
from solvers.mechanism import Progress

JOB_FROM_BYTES = 2 * 2**20
# SQLite has one writer, and another process only looks now and then whether its turn has come.
PAUSE_FOR_OTHER_WRITERS_SECONDS = 0.02


class MeterFileOptions(MetersOptions):
    carrier: Carrier = "electricity"
    """Of the columns that name a member. A metering point has its own."""
    preview: bool = False
    """Answer as the upload would, and store nothing."""
    allow_duplicate: bool = False
    """Takes readings that a member has in another market too."""


def upload(
    db: Database,
    caller: Caller,
    market_id: UUID,
    content: bytes,
    options: MeterFileOptions,
    progress: Progress = lambda step, done, total: None,
) -> MeterFileReceipt:
    """Reads and checks the whole file, and then stores and settles it in short transactions, so that no bid waits long.

    Each leaves the books whole, so after an interruption the same file finishes the work. A preview rolls each back.
    """
    require_operator(caller)
    with db.reading() as tx:
        market = visible_market(tx, caller, market_id)
        directory = matching.directory_of(tx, market.id)
        terms = timeline(tx, market.id)
        moment = now(tx)
    progress("reading the file", 0, 0)
    file = read_meters(content, market.timezone, market.slot_minutes, directory.labels, options)
    matched = matching.match(market, directory, file.registers, options.carrier)
    under_way = storing.Upload(hashlib.sha256(content).hexdigest())
    with db.reading() as tx:
        doubts = duplicates.check(tx, market, matched.registers, under_way.sha256, options.allow_duplicate)
        doubts += reading_doubts.doubts(tx, market, matched.registers, directory.names)
        history = posting_doubts.History.of(tx, market)
    tally = Tally(doubts=doubts)
    portions = _portions(market, terms, [*matched.registers, *matched.unowned])
    for done, portion in enumerate(portions):
        progress("storing and settling", done, len(portions))
        with db.transaction() as tx:
            settling.lock_market(tx, market.id)
            is_first_change = not under_way.versions
            tally.counts.add(storing.store(tx, market, under_way, portion))
            if is_first_change and under_way.versions:
                audit.record(
                    tx,
                    caller,
                    "meter_file.uploaded",
                    market.id,
                    sha256=under_way.sha256,
                    **options.model_dump(exclude_defaults=True),
                )
            days = {one.day for one in portion}
            members = {one.participant_id for one in portion}
            tally.add(tx, market, days, settling.settle_days(tx, market, days, members))
            is_whole_day = terms.on(portion[0].day).settles_whole_days
            tally.unsettled += unsettled.of_days(tx, market.id, days, None if is_whole_day else members)
            if options.preview:
                tx.rollback()
                under_way.versions.clear()
        if db.is_sqlite and len(content) >= JOB_FROM_BYTES:
            time.sleep(PAUSE_FOR_OTHER_WRITERS_SECONDS)
    # A correction may reach someone who has left the market since.
    with db.reading() as tx:
        directory.names.update(
            participants.names_of(tx, {one.participant_id for one in tally.posted} - directory.names.keys())
        )
    tally.doubts += history.doubts(tally.posted, directory.names)
    return receipt_of(market, directory, terms, file, matched, tally, moment, stored=not options.preview)


def _portions(market: Market, terms: Timeline, registers: Sequence[RegisterDay]) -> list[list[RegisterDay]]:
    """The parts that can be settled apart: a whole day, or under `imbalance` all the days of one member."""
    portions: dict[tuple[bool, str], list[RegisterDay]] = defaultdict(list)
    whole_days = {day for day in {one.day for one in registers} if terms.on(day).settles_whole_days}
    if whole_days and period.awards_reductions(market):
        # Each day's baselines rest on the days before.
        return [list(registers)]
    for one in registers:
        is_whole = one.day in whole_days
        portions[is_whole, str(one.day if is_whole else one.participant_id)].append(one)
    return [portions[key] for key in sorted(portions)]
