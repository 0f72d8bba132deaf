"""Standing bids, and caps on a member's size."""

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    pass
