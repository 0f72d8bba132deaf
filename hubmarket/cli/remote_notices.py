"""Commands for notices, webhooks, the delivery log and invitations."""

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Literal
from uuid import UUID

import typer

from hubmarket.cli.output import AsJson, fail, print_json, print_table
from hubmarket.cli.remote import PANEL, KeyFile, MarketFilter, connected, market_id, participant_id
from solvers.errors import invalid, printable

if TYPE_CHECKING:
    from hubmarket.client.models import NoticeDelivery

commands = typer.Typer()
notice = typer.Typer(no_args_is_help=True, help="Read your notices, and see how e-mails and webhooks have fared.")
webhook = typer.Typer(no_args_is_help=True, help="Have your notices posted to a program.")
commands.add_typer(notice, name="notice", rich_help_panel=PANEL)
commands.add_typer(webhook, name="webhook", rich_help_panel=PANEL)
Latest = Annotated[int, typer.Option(min=1, help="How many to show.")]


@notice.command("list")
def list_notices(
    unread: Annotated[bool, typer.Option("--unread", help="Only those that are not read.")] = False,
    mark_read: Annotated[bool, typer.Option("--mark-read", help="Mark all up to the latest as read.")] = False,
    latest: Latest = 50,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show your notices, the latest first."""
    with connected(key_file) as client:
        found = list(islice(client.list_notices(unread), latest))
        if mark_read and found:
            client.mark_notices_read(found[0].id)
    if as_json:
        print_json(found)
        return
    for one in found:
        print(f"{one.created_at:%Y-%m-%d %H:%M %Z}  {printable(one.subject)}{'' if one.read_at else '  (new)'}")
        print(*(f"    {printable(line, 4_000)}" for line in one.text.splitlines()), sep="\n")
    if not found:
        print("There are no notices.")


@notice.command()
def wishes(
    email: Annotated[bool | None, typer.Option(help="Get notices by e-mail.")] = None,
    results: Annotated[bool | None, typer.Option(help="Hear of each result.")] = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show or change whether you get e-mail, and hear of results."""
    with connected(key_file) as client:
        wished = client.change_notice_wishes(by_email=email, results=results)
    if as_json:
        print_json(wished)
        return
    if wished.email and wished.has_mail_server:
        print(f"Notices are mailed to {wished.email}.")
    else:
        lack = "no address is stored" if wished.has_mail_server else "there is no mail server"
        print(f"Notices are not mailed: {lack if wished.by_email else 'you have switched that off'}.")
    print(f"You {'hear' if wished.results else 'do not hear'} of results.")


@notice.command()
def test(
    wait: Annotated[float, typer.Option(min=0, help="Seconds to wait for the outcome.")] = 60,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Send yourself a notice by every way that you have. Exit 1 unless all arrive."""
    from hubmarket.client.waiting import poll

    with connected(key_file) as client:
        notice_id = next(client.send_test_notice()).notice_id

        def ended() -> "list[NoticeDelivery] | None":
            found = list(client.list_deliveries(notice_id=notice_id))
            return None if any(one.state == "pending" for one in found) else found

        deliveries = poll(ended, wait) or list(client.list_deliveries(notice_id=notice_id))
    (print_json if as_json else _print_deliveries)(deliveries)
    if any(one.state != "sent" for one in deliveries):
        fail(1, "the test has not arrived everywhere")


@notice.command()
def log(
    state: Literal["pending", "sent", "failed", "skipped"] | None = None,
    latest: Latest = 50,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Show how e-mails and webhooks have fared: your own, and for an operator everyone's."""
    with connected(key_file) as client:
        (print_json if as_json else _print_deliveries)(list(islice(client.list_deliveries(state), latest)))


@notice.command()
def retry(delivery_id: UUID, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Start a delivery again that failed or was skipped."""
    with connected(key_file) as client:
        delivery = client.retry_delivery(delivery_id)
    if as_json:
        print_json(delivery)
    else:
        _print_deliveries([delivery])


@webhook.command("add")
def add_webhook(address: str, key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """Add a webhook. Its secret is shown only now."""
    with connected(key_file) as client:
        made = client.add_webhook(address)
    if as_json:
        print_json(made)
    else:
        print(f"Added the webhook {made.id}. Its secret is shown only now:\n\n{made.secret}")


@webhook.command("list")
def list_webhooks(key_file: KeyFile = None, as_json: AsJson = False) -> None:
    """List your webhooks."""
    with connected(key_file) as client:
        found = list(client.list_webhooks())
    if as_json:
        print_json(found)
    else:
        print_table("Webhooks", ["Address", "Id"], ([one.address, one.id] for one in found), text_columns=2)


@webhook.command("remove")
def remove_webhook(webhook_id: UUID, key_file: KeyFile = None) -> None:
    """Remove one of your webhooks."""
    with connected(key_file) as client:
        client.remove_webhook(webhook_id)


@commands.command(rich_help_panel=PANEL)
def invite(
    name: Annotated[str | None, typer.Argument(help="A participant's name or id.")] = None,
    market: MarketFilter = None,
    key_file: KeyFile = None,
    as_json: AsJson = False,
) -> None:
    """Invite a participant to the console, or by e-mail all of a market's members who have no password."""
    if (name is None) == (market is None):
        raise invalid("--market", "give either a participant or --market, and not both")
    with connected(key_file) as client:
        if market is None:
            one = client.invite_participant(participant_id(client, name))
            mailed = f"One is mailed to {one.mailed_to} too." if one.mailed_to else "Nothing is mailed."
            if as_json:
                print_json(one)
            else:
                print(f"This link works once: {client.url.rstrip('/')}{one.path}\n{mailed}")
            return
        done = client.invite_members(market_id(client, market))
    if as_json:
        print_json(done)
        return
    print(f"Invitations mailed: {len(done.invited)}.")
    if done.without_email:
        print(f"Without an e-mail address: {', '.join(done.without_email)}.")


def _print_deliveries(deliveries: Sequence["NoticeDelivery"]) -> None:
    rows = (
        [
            printable(one.subject),
            f"{one.participant} at {one.host}" if one.host else f"{one.participant} by e-mail",
            one.state,
            printable(one.tries[-1].outcome) if one.tries else None,
            one.id,
        ]
        for one in deliveries
    )
    print_table("Deliveries", ["Notice", "To", "State", "Last try", "Id"], rows, text_columns=5)
