"""Signing in and out, accepting an invitation, and asking for a new password."""

import re

from fastapi import Response

from api.console.forms import Form
from api.console.visits import Visiting, console_router
from app.accounts import invitations, passwords, sessions
from solvers.errors import invalid

router = console_router(public=True)
# A path on this site. Browsers read two slashes, or a backslash, as the start of another host.
_OWN_PATH = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/login")
def login_page(visit: Visiting) -> Response:
    return visit.page("people/login.html")


@router.post("/login")
def sign_in(visit: Visiting) -> Response:
    form = visit.form
    with form.catching():
        visit.token = passwords.sign_in(visit.db, form.text("name"), form.values.get("password", ""), visit.address)
        return visit.redirect(form.text("next") if _OWN_PATH.fullmatch(form.text("next")) else "/")
    return login_page(visit)


@router.post("/logout")
def sign_out(visit: Visiting) -> Response:
    with visit.db.transaction() as tx:
        sessions.end(tx, visit.token)
    visit.token = sessions.new_token()
    return visit.redirect("/login", "You are signed out.")


@router.get("/forgotten")
def forgotten_page(visit: Visiting) -> Response:
    return visit.page("people/forgotten.html")


@router.post("/forgotten")
def ask_for_reset(visit: Visiting) -> Response:
    with visit.form.catching():
        invitations.ask_for_reset(visit.db, visit.form.text("name"), visit.address, visit.settings)
        return visit.redirect("/login", "If an e-mail address is stored for you, a link is on its way there.")
    return forgotten_page(visit)


@router.get("/invitation/{token}")
def invitation_page(token: str, visit: Visiting) -> Response:
    with visit.db.reading() as tx:
        name = invitations.invited_name(tx, token)
    return visit.page("people/invitation.html", name=name, shortest=passwords.MIN_PASSWORD_LENGTH)


@router.post("/invitation/{token}")
def accept_invitation(token: str, visit: Visiting) -> Response:
    with visit.form.catching():
        visit.token = invitations.accept(visit.db, token, new_password(visit.form))
        return visit.redirect("/", "Welcome. Your password is set.")
    return invitation_page(token, visit)


def new_password(form: Form) -> str:
    if form.values.get("password") != form.values.get("password_again"):
        raise invalid("password_again", "is not the same as the new password")
    return form.values.get("password", "")
