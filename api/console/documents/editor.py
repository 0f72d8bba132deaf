"""A form for any input model. Its state is the form's own values, so nothing typed is lost between requests.

    editor = Editor(Fleet, visit.form, "fleet", currency="EUR")

    # GET
    editor.fill(document)

    # POST
    with visit.form.catching():
        if not editor.edited():  # an Add or a Remove button was pressed: only show the form again
            fleet = parse(Fleet, editor.read(), at="fleet")
            ...

    # Both. Call view() last: it moves each problem to its field.
    return visit.page("tools/fleet.html", fleet=editor.view())

    {% import "documents/form.html" as documents with context %}
    {% block head %}{{ documents.head() }}{% endblock %}
    {% call documents.post("/tools/fleet") %}{{ documents.fields(fleet) }}<button>Save</button>{% endcall %}

One form may hold several editors, under names of their own.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel

from api.console.documents import values, wording
from api.console.documents.nodes import Builder, Node, Options
from api.console.documents.shapes import Shape, model_shape
from api.console.forms import Form
from solvers.errors import MOST_PROBLEMS, InvalidInput, Problem
from solvers.horizon import Horizon


@dataclass
class Editor:
    model: type[BaseModel]
    form: Form
    name: str = ""
    """What the paths of its problems begin with, such as "config". May be empty."""
    currency: str = ""
    horizon: Horizon | None = None
    """Lets a slot be chosen, and named in a problem, by its time."""
    swap: Mapping[Any, type[BaseModel]] = field(default_factory=dict)
    """Models to show in place of those that leave their fields open, such as NamedBid."""
    options: Mapping[str, Options] = field(default_factory=dict)
    """By a field's key, the values and labels to choose from."""
    _focus: str | None = None

    @property
    def shape(self) -> Shape:
        return model_shape(self.model, tuple(self.swap.items()))

    def fill(self, document: Mapping[str, Any]) -> None:
        """Replaces what was typed. The document may be incomplete, but has its model's structure."""
        for member in self.shape.members:
            self.fill_part(member.key, document.get(member.key))

    def fill_part(self, key: str, value: Any) -> None:
        (member,) = (member for member in self.shape.members if member.key == key)
        name = values.joined(self.name, key)
        values.remove(self.form.values, name)
        self.form.values.update(values.write(member, name, value))

    def read(self) -> dict[str, Any]:
        """Not yet validated. Raises InvalidInput for text that is no number. Empty fields are left out."""
        reading = values.Reading(self.form.values)
        document: dict[str, Any] = reading.value(self.shape, self.name)
        if reading.problems:
            raise InvalidInput(*reading.problems[:MOST_PROBLEMS])
        return document

    def edited(self) -> bool:
        """Whether an Add or a Remove button sent the form. Carries it out, if it is one of this editor's."""
        verb, _, name = self.form.text("edit").partition(" ")
        node = next((node for node in self._tree().walk() if node.name == name), None) if verb else None
        if node and verb == "remove" and node.removable:
            values.remove(self.form.values, name)
            self._focus = re.sub(r"\[\d+]$", "", name)
        elif node and verb == "add" and node.kind in ("absent", "list", "table"):
            self._add(node)
        return bool(verb)

    def view(self) -> Node:
        root = self._tree()
        places = {path: node for node in root.walk() for path in (node.name, *node.paths) if path}
        self.form.problems = [self._placed(problem, places) for problem in self.form.problems]
        root.reveal({problem.field for problem in self.form.problems} | {self._focus or ""})
        if target := next((node for node in root.walk() if node.name == self._focus), None):
            first = next((node for node in target.walk() if node.shape.is_leaf), target)
            (first if target.kind == "record" else target).focused = True
        return root

    def _tree(self) -> Node:
        options = dict(self.options)
        if horizon := self.horizon:
            options["slot"] = [(str(slot), horizon.label(slot)) for slot in range(horizon.slots)]
        builder = Builder(values.Typed(self.form.values), self.currency, options)
        return builder.node(self.shape, self.name, [self.name])

    def _add(self, node: Node) -> None:
        shape = node.shape
        name = node.name
        blank = dict[str, Any]()
        if node.kind != "absent":
            shape = shape.item
            name = f"{name}[{len(node.children)}]"
        if shape.variants:
            blank["kind"] = node.text if node.text in shape.variants else next(iter(shape.variants))
        self.form.values.update(values.write(shape, name, blank))
        self._focus = name

    def _placed(self, problem: Problem, places: dict[str, Node]) -> Problem:
        """At the nearest part that the form shows, with the rest of the path put into words."""
        path = problem.field
        while path and path not in places:
            path = path[: max(path.rfind("."), path.rfind("["), 0)]
        if not path:
            return problem
        node = places[path]
        rest = problem.field[len(path) :]
        where = rest.strip(".")
        if index := re.fullmatch(r"\[(\d+)]\.?(.*)", rest):
            n = int(index[1])
            where = f"row {n + 1} {index[2]}".strip() if node.kind == "sheet" else f"value {n + 1}"
            if node.kind == "series" and self.horizon and n < self.horizon.slots:
                where += f" ({self.horizon.slot_start(n):%H:%M})"
        # A cause may quote a user's name, which must stay as it is.
        cause = problem.cause if "'" in problem.cause else wording.prose(problem.cause)
        return Problem(node.name, f"{where} {cause}".strip())
