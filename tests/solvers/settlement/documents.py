import hubmarket


def document(rule, *members, slots=1, import_price=0.3, export_price=0.1, **more):
    """Members are named a, b, c and so on."""
    return {
        "rule": rule,
        "currency": "EUR",
        "horizon": {"start": "2025-06-01T00:00:00+02:00", "slot_minutes": 15, "slots": slots},
        "tariff": {"import_price": import_price, "export_price": export_price},
        "members": [{"participant": chr(ord("a") + n), **member} for n, member in enumerate(members)],
        **more,
    }


def settle(*arguments, **more):
    return hubmarket.settle(document(*arguments, **more))


def column(found, field):
    return [getattr(bill, field) for bill in found.participants.values()]
