from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, UploadFile

from api.dependencies import Db, Operator, Pages, ServerSettings, upload_router, v1_router
from app.core.views import Page
from app.feeds import bindings, feeds
from app.feeds.bindings import BindingView, FieldView, NewBinding
from app.feeds.feeds import FeedView
from app.feeds.uploads import Upload, UploadView
from app.lifecycle import feeding
from app.lifecycle.feeding import NewSource
from solvers.fields import Name, Sentence

files = upload_router("Feeds")
documents = v1_router("Feeds")


@files.post("/markets/{market_id}/feeds")
def upload_feed(
    market_id: UUID, caller: Operator, db: Db, wanted: Annotated[Upload, Query()], file: UploadFile
) -> UploadView:
    """Operator only. Stores prices or weather from a CSV or Excel file, in place of the slots that it overlaps."""
    return feeding.upload(db, caller, market_id, file.file.read(), wanted)


@documents.get("/markets/{market_id}/feeds")
def list_feeds(market_id: UUID, caller: Operator, db: Db, paging: Pages) -> Page[FeedView]:
    """Operator only. In order of name, each with what it lacks for the coming days."""
    with db.reading() as tx:
        return feeds.list_feeds(tx, caller, market_id, paging)


@documents.delete("/markets/{market_id}/feeds", status_code=204)
def remove_feed(market_id: UUID, name: Annotated[Name, Query()], caller: Operator, db: Db) -> None:
    """Operator only. Forgets a feed that is bound to nothing."""
    with db.transaction() as tx:
        feeds.remove(tx, caller, market_id, name)


@documents.put("/markets/{market_id}/feed-sources")
def put_feed_source(market_id: UUID, wanted: NewSource, caller: Operator, db: Db, settings: ServerSettings) -> FeedView:
    """Operator only. Has a feed fetch itself: within seconds, and then every day. Its `source` says how that went."""
    with db.transaction() as tx:
        return feeding.set_source(tx, caller, market_id, wanted, settings)


@documents.delete("/markets/{market_id}/feed-sources", status_code=204)
def remove_feed_source(market_id: UUID, name: Annotated[Name, Query()], caller: Operator, db: Db) -> None:
    """Operator only. The feed keeps its values, and its token is forgotten."""
    with db.transaction() as tx:
        feeding.remove_source(tx, caller, market_id, name)


@documents.post("/markets/{market_id}/feed-sources/fetch", status_code=202)
def fetch_feed(market_id: UUID, name: Annotated[Name, Query()], caller: Operator, db: Db) -> FeedView:
    """Operator only. Fetches now, unless the service has asked for a pause."""
    with db.transaction() as tx:
        return feeding.fetch_soon(tx, caller, market_id, name)


@documents.get("/markets/{market_id}/feed-fields")
def list_feed_fields(market_id: UUID, caller: Operator, db: Db) -> Page[FieldView]:
    """Operator only. The series of the market's config, to each of which a feed can be bound."""
    with db.reading() as tx:
        return bindings.list_fields(tx, caller, market_id)


@documents.put("/markets/{market_id}/feed-bindings")
def bind_feed(market_id: UUID, new: NewBinding, caller: Operator, db: Db) -> BindingView:
    """Operator only. Replaces the field's binding. Open and failed auctions take it up at once."""
    with db.transaction() as tx:
        return feeding.bind(tx, caller, market_id, new)


@documents.delete("/markets/{market_id}/feed-bindings", status_code=204)
def unbind_feed(market_id: UUID, field: Annotated[Sentence, Query()], caller: Operator, db: Db) -> None:
    """Operator only. Open and failed auctions go back to the config's own values."""
    with db.transaction() as tx:
        feeding.unbind(tx, caller, market_id, field)


router = APIRouter()
router.include_router(files)
router.include_router(documents)
