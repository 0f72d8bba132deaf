from decimal import Decimal

from app.series.bank_files import BankFileOptions, read_bank_file


def test_a_line_without_its_date_or_its_amount_is_named():
    notes = []
    content = b"date,amount,text\n2025-02-13,,INV-1\n,5.00,INV-2\n2025-02-14,7.20,INV-3"
    assert [line.amount for line in read_bank_file(content, BankFileOptions(), notes)] == [Decimal("7.20")]
    assert notes == ["line 2 has no amount, and is left out", "line 3 has no date, and is left out"]
