"""Draws a document on A4. Lengths are in millimetres."""

import io
from datetime import date
from decimal import Decimal

from fpdf import FPDF
from segno.helpers import make_epc_qr

from app.billing.invoices import fonts
from app.billing.invoices.document import TITLES, Document, Figures, Line, Party, tax_sums
from solvers.explain.counts import days_are

LEFT = 22
WIDTH = 170
INK = (27, 42, 46)
SOFT = (82, 99, 104)
BRAND = (17, 99, 94)
SUN = (214, 150, 20)
RULE = (200, 210, 212)
COLUMN_WIDTHS = (74, 30, 28, 13, 25)
QR_SIZE = 34
LARGEST_QR_MINOR = 99_999_999_999
CHART_HEIGHT = 26


class _Page(FPDF):
    def __init__(self, document: Document) -> None:
        super().__init__(enforce_compliance="PDF/A-3B")
        self.document = document
        for style in fonts.FILES:
            self.add_font("sans", style, fonts.path_of(style))
        self.set_margins(LEFT, 18, 210 - LEFT - WIDTH)
        self.set_auto_page_break(True, 24)
        self.set_title(f"{TITLES[document.kind]} {document.number}")
        self.set_lang("en")
        # fpdf2 would put the number of pages in the place of a user's "{nb}".
        self.str_alias_nb_pages = ""
        self.c_margin = 0
        self.add_page()

    def say(
        self,
        text: str,
        x: float = LEFT,
        width: float = WIDTH,
        size: float = 9,
        *,
        style: str = "",
        colour: tuple[int, int, int] = INK,
        align: str = "L",
    ) -> None:
        """Wraps the text, and moves down past it."""
        self.set_font("sans", style, size)
        self.set_text_color(*colour)
        self.set_x(x)
        self.multi_cell(width, size * 0.5, fonts.drawable(text), align=align, new_x="LEFT", new_y="NEXT")

    def rule(self) -> None:
        self.set_draw_color(*RULE)
        self.line(LEFT, self.y + 1, LEFT + WIDTH, self.y + 1)
        self.ln(2.2)

    def keep(self, height: float) -> None:
        if self.will_page_break(height):
            self.add_page()

    def money(self, minor: int) -> str:
        return _figure(f"{Decimal(minor).scaleb(-self.document.minor_digits):,f}")

    def sum_of(self, minor: int) -> str:
        return f"{self.money(minor)}\u00a0{self.document.currency}"

    def footer(self) -> None:
        issuer = self.document.issuer
        numbers = [_labelled("VAT number", issuer.vat_id), _labelled("Tax number", issuer.tax_number)]
        parts = [issuer.name, issuer.email, *numbers, _labelled("IBAN", _spaced(issuer.iban))]
        self.set_y(-19)
        self.say(" · ".join(filter(None, parts)), size=7, colour=SOFT, align="C")
        self.say(f"{self.document.number} · Page {self.page}", size=7, colour=SOFT, align="C")


def draw(document: Document) -> bytes:
    page = _Page(document)
    _head(page)
    _what_to_do(page)
    _lines(page)
    _totals(page)
    if document.figures:
        _energy(page, document.figures)
    return bytes(page.output())


def _figure(text: str) -> str:
    # A comma between thousands would read as a decimal mark to half of Europe.
    return text.replace(",", "\u202f").replace("-", "\u2212")


def _day(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def _labelled(label: str, text: str | None) -> str:
    return f"{label} {text}" if text else ""


def _spaced(iban: str | None) -> str:
    return "\u00a0".join(iban[n : n + 4] for n in range(0, len(iban), 4)) if iban else ""


def _address(party: Party) -> str:
    return f"{party.street}\n{party.postcode} {party.city}\n{party.country}"


def _head(page: _Page) -> None:
    document = page.document
    page.say(document.issuer.name, size=13, style="B", colour=BRAND, align="R")
    page.say(_address(document.issuer), size=8, colour=SOFT, align="R")
    # The address stands in the window of an envelope.
    top = max(page.y + 4, 48)
    page.set_y(top)
    page.say(document.member.name, width=85, size=10, style="B")
    page.say(_address(document.member), width=85, size=10)
    bottom = page.y
    page.set_y(top)
    facts = {
        "Number": document.number,
        "Date": _day(document.issued_on),
        "From": _day(document.first_day),
        "To": _day(document.last_day),
        "Your VAT number": document.member.vat_id,
    }
    for label, text in facts.items():
        if text:
            y = page.y
            page.say(label, 120, 30, colour=SOFT)
            page.set_y(y)
            page.say(text, 150, LEFT + WIDTH - 150, align="R")
    page.set_y(max(page.y, bottom) + 8)
    page.say(TITLES[document.kind], size=18, style="B")
    page.ln(2)


def _instructions(page: _Page) -> tuple[str, str]:
    """A headline, and how the money moves."""
    document = page.document
    amount = page.sum_of(abs(document.due_minor))
    due = _day(document.due_on)
    if document.cancels:
        return (
            f"This cancels {document.cancels}",
            f"Reason: {document.reason}\nAnything paid for it counts towards the next document.",
        )
    if not document.due_minor:
        return "There is nothing to pay", "It is covered by what was paid before." if document.paid_minor else ""
    if document.due_minor < 0:
        account = _spaced(document.member.iban)
        how = (
            f"We transfer it to {account} by {due}."
            if account
            else "Please tell us the account to which we should pay it."
        )
        return f"You receive {amount}", how
    if document.debit_mandate:
        mandate = f"Mandate {document.debit_mandate}, creditor {document.creditor_id}."
        return (
            f"You pay {amount}",
            f"You need do nothing: we collect it from {_spaced(document.member.iban)} on or after {due}.\n{mandate}",
        )
    account = f"To {document.issuer.name}\nIBAN {_spaced(document.issuer.iban)}\n" if document.issuer.iban else ""
    return f"Please pay {amount} by {due}", f"{account}Reference {document.number}"


def _qr_code(document: Document) -> io.BytesIO | None:
    """The European Payments Council's code, which is for euros only."""
    is_transferred = not (document.cancels or document.debit_mandate) and 0 < document.due_minor <= LARGEST_QR_MINOR
    if not (is_transferred and document.currency == "EUR" and document.issuer.iban):
        return None
    name = document.issuer.name[:70].encode()[:200].decode(errors="ignore")
    code = make_epc_qr(name, document.issuer.iban, Decimal(document.due_minor) / 100, document.number, encoding="utf-8")
    picture = io.BytesIO()
    code.save(picture, kind="png", scale=8, border=4)
    return picture


def _what_to_do(page: _Page) -> None:
    headline, how = _instructions(page)
    code = _qr_code(page.document)
    width = WIDTH - 10 - (QR_SIZE if code else 0)
    top = page.y
    page.set_y(top + 4)
    page.say(headline, LEFT + 5, width, 12, style="B", colour=BRAND)
    page.ln(1)
    page.say(how, LEFT + 5, width)
    if code:
        page.ln(1)
        page.say("Your banking app can fill this in from the code.", LEFT + 5, width, 8, colour=SOFT)
        page.image(code, LEFT + WIDTH - QR_SIZE - 1, top + 1, QR_SIZE, QR_SIZE)
    height = max(page.y + 4 - top, QR_SIZE + 2 if code else 0)
    page.set_draw_color(*BRAND)
    page.rect(LEFT, top, WIDTH, height, round_corners=True, corner_radius=2)
    page.set_y(top + height + 7)


def _row(page: _Page, cells: list[str], style: str = "", colour: tuple[int, int, int] = INK) -> None:
    top = page.y
    bottom = top
    x = LEFT
    for n, (text, width) in enumerate(zip(cells, COLUMN_WIDTHS, strict=True)):
        page.set_y(top)
        page.say(text, x, width, 8.5, style=style, colour=colour, align="R" if n else "L")
        bottom = max(bottom, page.y)
        x += width
    page.set_y(bottom)


def _sign(document: Document) -> int:
    """A document that pays the member shows what it pays as positive."""
    return -1 if document.total_minor < 0 else 1


def _quantity_and_price(document: Document, line: Line) -> list[str]:
    if not line.quantity:
        return ["", ""]
    amount = line.amount_minor / 10**document.minor_digits
    price = amount / line.quantity if line.price is None else line.price
    count = line.quantity * _sign(document)
    if count < 0 and line.unit != "kWh":
        # Nobody reads "-1 month".
        count = -count
        price = -price
    whole, _, decimals = f"{price:,.{3 if line.price is None else 6}f}".partition(".")
    shown = f"{whole}.{decimals.rstrip('0'):0<2}"
    quantity = f"{count:,.3f}".rstrip("0").rstrip(".")
    return [f"{_figure(quantity)} {line.unit}", "avg. " * (line.price is None) + _figure(shown)]


def _lines(page: _Page) -> None:
    document = page.document
    _row(page, ["What for", "Quantity", "Price", "VAT", document.currency], colour=SOFT)
    page.rule()
    for line in document.lines:
        page.keep(22)
        amount = page.money(_sign(document) * line.amount_minor)
        _row(page, [line.title, *_quantity_and_price(document, line), f"{line.tax.percent:f}%", amount])
        days = " to ".join(map(_day, sorted({line.first_day, line.last_day})))
        corrects = (
            f"Corrects {line.corrects}" + f", for {days}" * (not line.subject.startswith("charge"))
            if line.corrects
            else ""
        )
        if detail := ". ".join(filter(None, [corrects, line.detail])):
            page.say(detail, width=WIDTH - COLUMN_WIDTHS[-1], size=7.5, colour=SOFT)
        page.rule()


def _totals(page: _Page) -> None:
    document = page.document
    sign = _sign(document)
    sums = [("Without VAT", document.net_minor)]
    sums += [
        (f"VAT at {one.percent:f}% on {page.money(sign * one.net_minor)}", one.vat_minor)
        for one in tax_sums(document.lines)
        if one.percent
    ]
    sums.append(("Total", document.total_minor))
    if document.paid_minor:
        sums += [("Paid before", -document.paid_minor), ("Still open", document.due_minor)]
    page.keep(5 * len(sums) + 5)
    for n, (label, minor) in enumerate(sums, start=1):
        top = page.y
        style = "B" * (n == len(sums))
        page.say(label, LEFT + 60, WIDTH - 100, style=style, align="R")
        page.set_y(top)
        page.say(page.sum_of(sign * minor), LEFT + WIDTH - 40, 40, style=style, align="R")
    page.ln(2)
    notes = [line.tax.reason for line in document.lines]
    notes.append("Self-billing: we write this invoice in your name" * (document.kind == "self_billed"))
    for note in dict.fromkeys(filter(None, notes)):
        page.say(note.rstrip(".") + ".", size=7.5, colour=SOFT)


def _energy(page: _Page, figures: Figures) -> None:
    page.keep(CHART_HEIGHT + 32 + 5 * len(figures.energy))
    page.ln(4)
    page.say("Your energy", size=11, style="B")
    page.ln(1)
    for one in figures.energy:
        flows = (
            ("took", one.taken_kwh, one.shared_taken_kwh, "from"),
            ("gave", one.given_kwh, one.shared_given_kwh, "to"),
        )
        said = [
            f"{verb} {_kwh(kwh)}" + f" ({_kwh(shared_kwh)} {way} neighbours)" * bool(round(shared_kwh, 1))
            for verb, kwh, shared_kwh, way in flows
            if round(kwh, 1)
        ]
        if said:
            page.say(f"{one.carrier.capitalize()}: you {' and '.join(said)}.")
    if any(one.shared_taken_kwh or one.shared_given_kwh for one in figures.energy):
        page.say("We bill only what neighbours shared. Your own supplier bills the rest.", size=7.5, colour=SOFT)
    if figures.saved_minor is not None and figures.alone_minor is not None:
        outcome = "You saved {}" if figures.saved_minor >= 0 else "You were {} worse off"
        page.say(
            outcome.format(page.sum_of(abs(figures.saved_minor))) + " against going alone.", style="B", colour=BRAND
        )
        alone = f"{'cost' if figures.alone_minor >= 0 else 'earned'} you {page.sum_of(abs(figures.alone_minor))}"
        page.say(
            f"At the grid's tariff the same energy would have {alone}. Both leave out fees and VAT.",
            size=7.5,
            colour=SOFT,
        )
    if count := figures.provisional_days:
        page.say(f"{days_are(count)} provisional. Any difference comes with a later invoice.", size=7.5, colour=SOFT)
    _chart(page, figures)


def _kwh(kwh: float) -> str:
    return _figure(f"{kwh:,.1f}") + "\u00a0kWh"


def _chart(page: _Page, figures: Figures) -> None:
    """A bar for each day: taken above the line, and given below it."""
    most_taken = max(taken for _, taken, _ in figures.chart)
    most_given = max(given for _, _, given in figures.chart)
    if not most_taken + most_given:
        return
    first = figures.chart[0][0]
    last = figures.chart[-1][0]
    left = LEFT + 30
    step = min((WIDTH - 30) / ((last - first).days + 1), 20)
    scale = CHART_HEIGHT / (most_taken + most_given)
    top = page.y + 5
    zero = top + most_taken * scale
    for day, taken, given in figures.chart:
        for colour, y, kwh in ((BRAND, zero - taken * scale, taken), (SUN, zero, given)):
            if kwh:
                page.set_fill_color(*colour)
                page.rect(left + (day - first).days * step, y, 0.75 * step, kwh * scale, style="F")
    for word, kwh, y in (("Taken", most_taken, top), ("Given", most_given, top + CHART_HEIGHT - 7)):
        if kwh:
            page.set_y(y)
            page.say(f"{word} each day,\nup to {_kwh(kwh)}", width=29, size=7, colour=SOFT)
    page.set_y(top + CHART_HEIGHT + 1)
    page.say(" to ".join(map(_day, sorted({first, last}))), left, WIDTH - 30, 7, colour=SOFT)
