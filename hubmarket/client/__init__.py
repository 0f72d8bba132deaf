"""The Python client. A route is one method in the module of its topic, named as its operation id."""

from hubmarket.client.auctions import Auctions
from hubmarket.client.bids import Bids
from hubmarket.client.corrections import Corrections
from hubmarket.client.errors import ApiError, ClientError, Failed, ReceiptMismatch, StillWaiting, Unreachable, Unsure
from hubmarket.client.feeds import Feeds
from hubmarket.client.fleets import Fleets
from hubmarket.client.invoices import Invoices
from hubmarket.client.jobs import Jobs
from hubmarket.client.markets import Markets
from hubmarket.client.metering import Metering
from hubmarket.client.notices import Notices
from hubmarket.client.participants import Participants
from hubmarket.client.plans import Plans
from hubmarket.client.records import Records
from hubmarket.client.sites import Sites

__all__ = ["ApiError", "Client", "ClientError", "Failed", "ReceiptMismatch", "StillWaiting", "Unreachable", "Unsure"]


class Client(
    Participants,
    Markets,
    Auctions,
    Bids,
    Sites,
    Metering,
    Invoices,
    Jobs,
    Fleets,
    Feeds,
    Records,
    Corrections,
    Notices,
    Plans,
):
    """A hubmarket server, as one participant sees it.

    `url` and `api_key` default to HUBMARKET_URL and HUBMARKET_API_KEY. A `list_` method gives an iterator that fetches
    pages as they are needed. Threads may share a client.
    """
