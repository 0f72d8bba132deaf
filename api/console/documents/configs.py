"""The form for a market's or an auction's config, with its sample values and its feeder's files."""

from dataclasses import dataclass, field
from typing import Any, get_args

from api.console.documents.editor import Editor
from api.console.documents.uploads import KEPT, blaming, required_upload, upload
from api.console.documents.values import write
from api.console.forms import Form
from app.markets import samples
from app.series.feeder import FeederTerms
from app.series.feeder_files import import_feeder
from app.series.numbers import DecimalMark
from solvers.horizon import Horizon, parse
from solvers.mechanism import Mechanism
from solvers.network.models import Power


class FeederOptions(FeederTerms):
    losses: bool = True
    """So that the limits really hold, and the losses are bought."""
    decimal: DecimalMark | None = None
    """The tables' decimal mark, where they leave it open."""


@dataclass
class ConfigForm:
    mechanism: Mechanism[Any, Any]
    form: Form
    currency: str
    horizon: Horizon | None = None
    feeder_notes: list[str] = field(default_factory=list)
    rescaled: bool = False
    """A single number, such as a lot's size, has followed the slot length, and must be seen before it is saved."""

    def __post_init__(self) -> None:
        self.editor = Editor(self.mechanism.config, self.form, "config", self.currency, self.horizon)
        self.feeder = Editor(FeederOptions, self.form, "feeder", self.currency)
        fields = self.mechanism.config.model_fields
        self.feeder_key = next((key for key, info in fields.items() if Power in get_args(info.annotation)), None)

    def sample(self, slot_minutes: int) -> dict[str, Any]:
        config = samples.sample_config(self.mechanism.name, slot_minutes)
        if self.feeder_key in config:
            config[self.feeder_key]["losses"] = True
        return config

    def resample(self, from_minutes: int, to_minutes: int) -> None:
        """Values that are still the sample's follow a change of slot length. Those that were typed stay."""
        old, new = (dict(write(self.editor.shape, "config", self.sample(m))) for m in (from_minutes, to_minutes))
        following = {text: new[name] for name, text in old.items() if ";" in text and name in new}
        typed = self.form.values
        typed.update({name: following[text] for name, text in typed.items() if text in following})
        numbers = {name: new[name] for name, text in old.items() if typed.get(name) == text != new.get(name, text)}
        typed.update(numbers)
        self.rescaled = bool(numbers)

    def edited(self) -> bool:
        """Whether the form was sent to change it, and not to save it."""
        if self.form.text("do") != "feeder" or self.feeder_key is None:
            return self.editor.edited()
        form = self.form
        file = required_upload(form, "feeder_file")
        loads = upload(form, "feeder_loads")
        options = parse(FeederOptions, self.feeder.read(), at="feeder")
        terms = FeederTerms(**options.model_dump(exclude={"decimal"}))
        with blaming("feeder_file", self.feeder):
            feeder = import_feeder(file, loads, terms, options.decimal)
        self.editor.fill_part(self.feeder_key, feeder.power)
        size = f"it has {len(feeder.power['buses'])} buses and {len(feeder.power['lines'])} lines"
        self.feeder_notes = [size, *feeder.notes]
        # Or the loads of these tables would be sent along with the next pandapower file.
        for name in ("feeder_file", "feeder_loads"):
            form.values.pop(name + KEPT, None)
        return True

    def read_whole(self) -> dict[str, Any]:
        """With every top-level field, for a change in which one that is left out would keep its old value."""
        return {member.key: member.default for member in self.editor.shape.members if not member.required} | (
            self.editor.read()
        )

    def context(self) -> dict[str, Any]:
        return {
            "config": self.editor.view(),
            "feeder": self.feeder.view() if self.feeder_key else None,
            "rescaled": self.rescaled,
            "feeder_notes": self.feeder_notes,
        }
