"""`hubmarket doctor`."""

from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from hubmarket.cli.output import AsJson, print_json, print_table
from hubmarket.cli.service import PANEL

if TYPE_CHECKING:
    from app.operations.findings import Finding

commands = typer.Typer()
PAST_USUAL_BODY_LIMIT_BYTES = 2**20 + 1


@commands.command(rich_help_panel=PANEL)
def doctor(
    processes: Annotated[int, typer.Option(min=1, help="API processes on all hosts, for the connection budget.")] = 1,
    as_json: AsJson = False,
) -> None:
    """Check this installation, and say what to change. Exit 1 if there is a fault."""
    from app.core.database import Database
    from app.core.settings import read_settings
    from workers.broker import ignore_celery_variables
    from workers.doctor import examine

    ignore_celery_variables()
    settings = read_settings()
    with closing(Database(settings.database_url)) as db:
        findings = [*examine(db, settings, processes), *_from_outside(settings.public_url)]
    if as_json:
        print_json(findings)
    else:
        print_table("This installation", ["Check", "Is", "What"], [(f.check, f.level, f.text) for f in findings], 3)
    raise typer.Exit(any(one.level == "fault" for one in findings))


def _from_outside(public_url: str | None) -> list["Finding"]:
    """Asks the server, through its proxy, how the request arrived."""
    import httpx

    from app.operations.findings import finding
    from hubmarket.client.proxies import transport_for
    from workers.doctor import proxy_findings

    if public_url is None:
        return [finding("proxy", "warning", "it was not tried; set HUBMARKET_PUBLIC_URL to the console's address")]
    try:
        with httpx.Client(base_url=public_url, timeout=10, transport=transport_for(httpx.URL(public_url))) as http:
            faults = [str(fault) for fault in http.get("/proxyz").raise_for_status().json()]
            if http.request("GET", "/healthz", content=bytes(PAST_USUAL_BODY_LIMIT_BYTES)).status_code == 413:
                faults.append("the proxy refuses files above 1 MB; in nginx, set client_max_body_size")
    except (httpx.HTTPError, ValueError) as error:
        return [finding("proxy", "fault", f"hubmarket does not answer at {public_url}: {str(error).splitlines()[0]}")]
    is_in_the_clear = public_url.startswith("http:")
    unencrypted = finding("proxy", "warning", "passwords and bids travel unencrypted; put a proxy with TLS in front")
    return proxy_findings(faults) + [unencrypted] * is_in_the_clear
