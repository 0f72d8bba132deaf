"""Triggers that make the database itself keep an invariant. Released migrations call these: add, but never change."""

from alembic import op


def refuse(name: str, table: str, event: str, message: str, when: str = "TRUE") -> None:
    """Aborts any `event` (INSERT, UPDATE or DELETE) on a row for which `when` holds."""
    if op.get_bind().dialect.name == "sqlite":
        abort = f"SELECT RAISE(ABORT, '{message}');"
        op.execute(f"CREATE TRIGGER {name} BEFORE {event} ON {table} WHEN {when} BEGIN {abort} END")
        return
    abort = f"RAISE EXCEPTION '{message}' USING ERRCODE = 'integrity_constraint_violation';"
    body = f"BEGIN IF {when} THEN {abort} END IF; RETURN NEW; END"
    op.execute(f"CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ {body} $$")
    each = "STATEMENT" if event == "TRUNCATE" else "ROW"
    op.execute(f"CREATE TRIGGER {name} BEFORE {event} ON {table} FOR EACH {each} EXECUTE FUNCTION {name}()")


def append_only(table: str) -> None:
    can_truncate = op.get_bind().dialect.name != "sqlite"
    for event in ("UPDATE", "DELETE", *(["TRUNCATE"] if can_truncate else [])):
        refuse(f"{table}_no_{event.lower()}", table, event, f"{table} is append-only")
