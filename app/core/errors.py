"""Why a well-formed request is refused. The message is written for the caller."""


class Refusal(Exception):
    status: int


class Unauthorized(Refusal):
    status = 401


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class Conflict(Refusal):
    status = 409


class TooMany(Refusal):
    status = 429


class NotReady(Refusal):
    status = 503
