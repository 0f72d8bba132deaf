"""What the generated models are built on."""

from typing import Any

from pydantic import BaseModel, ConfigDict

from solvers.documents import canonical, sha256
from solvers.horizon import Horizon


class Answer(BaseModel):
    """Fields that a newer server adds are kept, in `model_extra`."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)


class Slots(Horizon):
    """A horizon as an answer: the one for input refuses fields that it does not know."""

    model_config = ConfigDict(extra="ignore")


class Hashed(Answer):
    sha256: str | None

    def matches(self, bid: dict[str, Any]) -> bool:
        """Whether this is a receipt for that bid, as `get_bid` returns it. It needs no server."""
        return self.sha256 == sha256(canonical(bid))
