"""Files that fill a document's form."""

import base64
from collections.abc import Iterator
from contextlib import contextmanager

from api.console.documents.editor import Editor
from api.console.forms import Form
from solvers.errors import InvalidInput, Problem, invalid

KEPT = "#kept"
LARGEST_KEPT_BYTES = 1_500_000


def upload(form: Form, name: str) -> bytes | None:
    """A browser forgets its file, so the form carries a small one along: other options can then be tried on it."""
    if content := form.files.get(name):
        form.values[name + KEPT] = base64.b64encode(content).decode() if len(content) <= LARGEST_KEPT_BYTES else ""
        return content
    try:
        return base64.b64decode(form.text(name + KEPT), validate=True) or None
    except ValueError:
        raise invalid(name, "choose the file again") from None


def required_upload(form: Form, name: str) -> bytes:
    return upload(form, name) or form.file(name)


@contextmanager
def blaming(name: str, options: Editor | None = None) -> Iterator[None]:
    """Puts a reader's problem beside the option that settles it, or else beside the file."""
    keys = {member.key: f"{options.name}.{member.key}" for member in options.shape.members} if options else {}
    try:
        yield
    except InvalidInput as error:
        problems = (
            Problem(keys[p.field], p.cause)
            if p.field in keys
            else Problem(name, p.cause if p.field == "file" else str(p))
            for p in error.problems
        )
        question = error.renamed(keys).question if error.problems[0].field in keys else None
        raise InvalidInput(*problems, question=question) from None
