"""Audit events in plain words."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from api.console.rendering import words
from app.reports.records import EventRow

_SENTENCES = {
    "adjustment.posted": "Posted an adjustment of {amount} to {participant}",
    "auction.followed_market": "Gave the auction its market's settings",
    "auction.reversed": "Reversed the result",
    "auction.opened": "Opened the auction",
    "auction.changed": "Changed the auction",
    "auction.closed": "Closed the gate",
    "auction.failed": "Could not clear the auction",
    "auction.retried": "Ran the auction again",
    "auction.published": "Published the result",
    "auction.cancelled": "Cancelled the auction",
    "bank_file.uploaded": "Uploaded a bank's file, and matched {matched} of its lines",
    "bid.excluded": "Left out the bid of {participant}",
    "bid.readmitted": "Readmitted the bid of {participant}",
    "charges.set": "Set the market's charges",
    "contact.changed": "Changed the contact details of {participant}",
    "feed.uploaded": "Uploaded values to the feed {feed}",
    "feed.fetched": "Fetched values for the feed {feed}",
    "feed.source_set": "Had the feed {feed} fetch itself from {service}",
    "feed.source_removed": "Stopped fetching the feed {feed}",
    "feed.bound": "Bound the feed {feed} to {field}",
    "feed.unbound": "Unbound the feed {feed} from {field}",
    "feed.removed": "Removed the feed {feed}",
    "imbalance_prices.set": "Set the imbalance prices",
    "invitation.accepted": "{participant} accepted an invitation",
    "invoice.cancelled": "Cancelled {number} of {participant} by {credit_note}",
    "invoices.run": "Invoiced {from} to {to}",
    "issuer.set": "Set the issuer of invoices to {name}",
    "key.issued": "Issued the API key {prefix}… to {participant}",
    "key.revoked": "Revoked the API key {prefix}… of {participant}",
    "manager.set": "Changed the manager of {participant}",
    "market.created": "Created the market",
    "market.changed": "Changed the market",
    "member.added": "Added {participant} as a member",
    "member.capped": "Changed the cap of {participant}",
    "member.removed": "Removed the member {participant}",
    "member_list.uploaded": "Uploaded a member list",
    "meter_file.uploaded": "Uploaded a meter file for the whole market",
    "metering_point.removed": "Removed the metering point {code}",
    "notices.wished": "Changed which notices {participant} gets",
    "participant.created": "Created the participant {participant}",
    "participant.erased": "Erased the contact details, site and access of {participant}",
    "participant.invited": "Invited {participant}",
    "participant.suspended": "Suspended {participant}",
    "participant.reinstated": "Reinstated {participant}",
    "password.changed": "Changed the password of {participant}",
    "password.reset": "Reset the password of {participant}",
    "payment.recorded": "Recorded a payment of {amount} by {participant}",
    "payment.reversed": "Reversed a payment of {amount} by {participant}",
    "period.settled_again": "Settled {from} to {to} again",
    "readings.uploaded": "Uploaded meter readings for {participant}",
    "schedule.skipped": "Opened no auction for {delivery_date}, since that day has one",
    "settlement.set": "Set the terms of settlement to the rule {rule}",
    "site.level_reported": "Reported a battery's level for {day}",
    "site.set": "Described the site of {participant}",
    "webhook.added": "Added a webhook at {host} for {participant}",
    "webhook.removed": "Removed a webhook of {participant}",
}
_LABELS = {
    "sha256": "File's SHA-256",
    "file_sha256": "File's SHA-256",
    "case_sha256": "Case's SHA-256",
    "terms_sha256": "Config's SHA-256",
    "max_kw": "Cap in kW",
}
_MOMENTS = ("gate_closes_at", "first_slot", "last_slot")
MOST_DETAILS = 60


def what_happened(event: EventRow) -> str:
    try:
        return _SENTENCES[event.action].format_map(event.details)
    except KeyError:
        return words(event.action)


def details_of(event: EventRow) -> list[tuple[str, str | datetime]]:
    """Pairs of label and value for what the sentence leaves out. The API has a long config in full."""
    said = _SENTENCES.get(event.action, "")
    pairs = list[tuple[str, str | datetime]]()
    for key, value in event.details.items():
        if key in _MOMENTS and value:
            pairs.append((words(key), datetime.fromisoformat(value)))
        elif f"{{{key}}}" not in said:
            pairs += _leaves(_LABELS.get(key) or words(key), value)
    if len(pairs) > MOST_DETAILS:
        pairs[MOST_DETAILS:] = [("Not shown", f"{len(pairs) - MOST_DETAILS} more values")]
    return pairs


def _leaves(label: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(f"{label}, {key.replace('_', ' ')}", inner)
    elif not isinstance(value, list):
        yield label, "none" if value is None else "yes" if value is True else "no" if value is False else str(value)
    elif value and all(isinstance(item, int | float) for item in value):
        yield label, f"{len(value)} values from {min(value):g} to {max(value):g}"
    else:
        for position, item in enumerate(value, 1):
            rest = dict(item) if isinstance(item, dict) else item
            name = rest.pop("name", position) if isinstance(rest, dict) else position
            yield from _leaves(f"{label}, {name}", rest)
