"""The tree that templates/documents/form.html draws."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from api.console.documents import wording
from api.console.documents.shapes import Shape
from api.console.documents.values import AS_TEXT, NEW_KIND, Typed, joined

Options = Sequence[tuple[str, str]]
MOST_OPTIONS_IN_A_COLUMN = 6_000


@dataclass
class Node:
    kind: str
    """A leaf's kind of shape, or record, list, table, sheet (a table as text) or absent (a part to be added)."""
    name: str
    shape: Shape
    label: str
    paths: list[str]
    """What a problem may call it."""
    unit: str = ""
    hint: str = ""
    text: str = ""
    placeholder: str = ""
    options: Options = ()
    children: list["Node"] = field(default_factory=list)
    tag: str = ""
    """The `kind` of a union's record."""
    note: str = ""
    """Beside a record's label, its kind in words. For a list, what one item is called."""
    removable: bool = False
    open: bool = False
    focused: bool = False

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def reveal(self, names: set[str]) -> bool:
        """Opens every part that holds one of these."""
        holds = sum(child.reveal(names) for child in self.children) > 0 or self.name in names
        self.open |= holds
        return holds


@dataclass
class Builder:
    typed: Typed
    currency: str
    options: Mapping[str, Options]

    def node(self, shape: Shape, name: str, paths: list[str], unit: str = "", rows: int = 1) -> Node:
        """`unit` is that of the part around it, for the values of a dict."""
        own_unit = wording.unit(shape, self.currency) if shape.owner else ""
        node = Node(shape.kind, name, shape, wording.label(shape), paths, own_unit or unit, wording.hint(shape))
        if shape.is_leaf:
            return self._leaf(node, rows)
        node.removable = shape.is_optional_part
        if self.typed.lacks(shape, name):
            node.kind = "absent"
        elif shape.kind in ("list", "pairs"):
            self._list(node)
        else:
            self._record(node, rows)
        return node

    def _leaf(self, node: Node, rows: int) -> Node:
        shape = node.shape
        node.text = self.typed.values.get(node.name, "")
        node.placeholder = wording.left_out(shape)
        offered = self.options.get(shape.key, ())
        if shape.kind == "choice":
            offered = [(str(choice), wording.choice(shape, choice)) for choice in shape.choices]
        elif not offered or rows * len(offered) > MOST_OPTIONS_IN_A_COLUMN:
            return node
        if shape.default is not None:
            node.text = node.text or str(shape.default)
        elif not (shape.required and node.text):
            offered = [("", "Choose" if shape.required else "Not set"), *offered]
        known = any(value == node.text for value, _ in offered)
        node.kind = "choice"
        node.options = offered if known else [*offered, (node.text, node.text)]
        return node

    def _record(self, node: Node, rows: int) -> None:
        shape = node.shape
        paths = node.paths
        if shape.kind == "union":
            node.tag, shape = self.typed.variant(shape, node.name)
            node.kind, node.note, node.hint = "record", wording.choice(shape, node.tag), wording.prose(shape.about)
            # Pydantic's tagged unions put the kind into the path.
            paths = [*paths, *(joined(path, node.tag) for path in paths)]
        for member in shape.members:
            name = joined(node.name, member.key)
            inner = [joined(path, member.key) for path in paths]
            if not member.owner and member.key == "value":
                # In the document, a pair's value stands directly under its name.
                inner = paths
            unit = "" if member.kind in ("text", "choice") else node.unit
            node.children.append(self.node(member, name, inner, unit, rows))

    def _list(self, node: Node) -> None:
        shape = node.shape
        values = self.typed.values
        node.kind = "table" if shape.is_table else "list"
        node.note = wording.one_of(shape)
        node.hint = node.hint or wording.prose(shape.item.about)
        if shape.is_table and node.name + AS_TEXT in values:
            node.kind = "sheet"
            node.text = values[node.name + AS_TEXT]
            return
        names = self.typed.items(node.name)
        for n, name in enumerate(names):
            own_name = values.get(f"{name}.name", "").strip() or values.get(f"{name}.participant", "").strip()
            paths = [f"{path}.{own_name}" if shape.kind == "pairs" else f"{path}[{n}]" for path in node.paths]
            item = self.node(shape.item, name, paths, node.unit, len(names))
            item.label = own_name or f"{node.note.capitalize()} {n + 1}"
            item.removable = True
            item.open = len(names) <= 2
            node.children.append(item)
        node.options = [(kind, wording.choice(shape, kind)) for kind in shape.item.variants]
        node.text = values.get(node.name + NEW_KIND) or (node.children[-1].tag if names else "")
