"""A month's invoice run on Postgres, against rendering its PDFs alone. All members and meters are synthetic."""

import time
from contextlib import closing

from sqlalchemy import func, select

from app.billing import membership, meter_files
from app.billing.invoices import charges, files, issuer
from app.billing.invoices.charges import Charges
from app.billing.invoices.document import Document
from app.billing.invoices.issuer import Issuer
from app.billing.invoices.runs import NewRun
from app.billing.invoices.tables import Invoice, InvoiceFile
from app.billing.membership import ListUpload
from app.billing.meter_files import MeterFileOptions
from app.core.database import Database
from app.core.runs import run
from app.core.settings import Settings
from app.studies import jobs
from app.studies.computing import JOBS
from app.studies.tables import INVOICE_RUN
from benchmarks.harness import in_child, print_machine, print_table
from benchmarks.settlement import community, meter_file
from tests.support.servers import Postgres

ADDRESS = {"street": "Main Street 1", "postcode": "8010", "city": "Graz", "country": "AT"}
ISSUER = {"name": "Town Energy", **ADDRESS, "vat_id": "ATU13585627", "iban": "AT611904300234573201", "vat_percent": 20}
FEES = [
    {"name": "Membership", "per": "month", "price": 2},
    {"name": "Grid fee", "per": "kwh", "energy": "shared_taken", "price": 0.03},
]
MAY = NewRun.model_validate({"from": "2025-05-01", "to": "2025-05-31"})


def measure(url: str, members: int) -> tuple[float, float, float]:
    """The seconds of the job and of its PDFs alone, and the kB of a PDF."""
    with closing(Database(url)) as db:
        _, caller, market_id = community(db, members, "pooled")
        rows = (f"home-{n},{','.join(ADDRESS.values())}" for n in range(members))
        addresses = "\n".join([f"name,{','.join(ADDRESS)}", *rows]).encode()
        membership.upload_list(db, caller, market_id, addresses, ListUpload())
        meter_files.upload(db, caller, market_id, meter_file(members, "columns"), MeterFileOptions())
        with db.transaction() as tx:
            issuer.put(tx, caller, Issuer.model_validate(ISSUER))
            charges.put(tx, caller, market_id, Charges.model_validate({"charges": FEES}))
            job = jobs.enqueue(tx, caller, INVOICE_RUN, MAY.model_dump_json())
        began = time.perf_counter()
        run(db, Settings(database_url=url, broker_url=None), JOBS, job.id)
        run_seconds = time.perf_counter() - began
        with db.reading() as tx:
            documents = [Document.model_validate_json(text) for text in tx.scalars(select(Invoice.document))]
            stored, size = tx.execute(select(func.count(), func.avg(func.length(InvoiceFile.pdf)))).one()
    if not len(documents) == stored == members:
        raise SystemExit(f"{members} members got {len(documents)} documents and {stored} PDFs")
    began = time.perf_counter()
    for document in documents:
        files.render(document)
    return run_seconds, time.perf_counter() - began, float(size) / 1000


def main() -> None:
    print_machine()
    rows = []
    with closing(Postgres()) as server:
        found = {members: in_child(measure, server.url(server.new_database()), members) for members in (40, 400)}
    for members, ((ours, alone, kilobytes), megabytes) in found.items():
        growth = ours / found[40][0][0]
        rows.append(
            [
                members,
                f"{ours:.1f} s",
                f"{alone:.1f} s",
                f"{ours / alone:.2f}",
                f"{growth:.1f}",
                f"{kilobytes:.0f} kB",
                f"{megabytes:.0f} MB",
            ]
        )
    print_table("An invoice run", ["Members", "Run", "PDFs alone", "Ratio", "Against 40", "A PDF", "Peak memory"], rows)


if __name__ == "__main__":
    main()
