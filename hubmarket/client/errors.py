"""How a call goes wrong. No error holds the request, since the request holds the key."""

from collections.abc import Sequence

from solvers.errors import Problem, Question

MAY_BE_DONE = "; the request may have taken effect"


class ClientError(Exception):
    """The base of the errors below."""


class Unreachable(ClientError):
    """No usable answer came. The message says so where the request may still have taken effect."""


class ApiError(ClientError):
    """The server answered with an error. For bad input, `problems` has each field and cause.

    Where a file leaves something open, `question` has the choices.
    """

    def __init__(
        self, status: int, detail: str, problems: Sequence[Problem] = (), question: Question | None = None
    ) -> None:
        super().__init__(status, detail, tuple(problems))
        self.status = status
        self.detail = detail
        self.problems = tuple(problems)
        self.question = question

    def __str__(self) -> str:
        return f"{self.detail} (HTTP {self.status})"


class Unsure(Unreachable):
    """One attempt's answer was lost, and the next was refused, perhaps because the first had gone through."""

    def __init__(self, refusal: ApiError) -> None:
        super().__init__(refusal)
        self.refusal = refusal

    def __str__(self) -> str:
        return f"an answer was lost, and the next attempt got: {self.refusal}{MAY_BE_DONE}"


class Failed(ClientError):
    """The auction or job that was waited for has failed or was cancelled."""

    def __init__(self, subject: str, state: str, reason: str | None) -> None:
        super().__init__(subject, state, reason)
        self.subject = subject
        self.state = state
        self.reason = reason

    def __str__(self) -> str:
        ending = "failed" if self.state == "failed" else f"was {self.state}"
        return f"the {self.subject} {ending}" + (f": {self.reason}" if self.reason else "")


class StillWaiting(ClientError, TimeoutError):
    """The time allowed for a wait ran out. The auction or job goes on."""


class ReceiptMismatch(ClientError):
    """A receipt's hash is not that of the bid."""
