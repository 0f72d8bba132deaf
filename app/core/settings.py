"""Settings, read from HUBMARKET_* environment variables."""

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from solvers.errors import InvalidInput, Problem, from_validation
from solvers.mechanism import Options, Progress

BID_BYTES = 4_000_000


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HUBMARKET_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///hubmarket.db", repr=False)
    broker_url: str | None = Field(None, repr=False)
    pool_size: int = Field(16, ge=2)
    sweep_seconds: float = Field(1.0, gt=0, le=60)
    lease_seconds: float = Field(30.0, gt=0, le=3600)
    requests_per_second: float = Field(200.0, ge=0, allow_inf_nan=False)
    bid_bytes: int = Field(BID_BYTES, ge=0)
    solver_seconds: float = Field(600.0, gt=0, allow_inf_nan=False)
    clearing_seconds: float = Field(1800.0, gt=0, allow_inf_nan=False)

    def solver_options(self, progress: Progress) -> Options:
        return Options(progress=progress, solver_seconds=self.solver_seconds, clearing_seconds=self.clearing_seconds)

    @field_validator("broker_url")
    @classmethod
    def _is_redis(cls, url: str | None) -> str | None:
        if url and not url.startswith(("redis://", "rediss://", "redis+socket://")):
            raise ValueError("must be a Redis URL, such as redis://localhost:6379/0")
        return url


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        problems = from_validation(error.errors()).problems
        raise InvalidInput(*(Problem(f"HUBMARKET_{p.field.upper()}", p.cause) for p in problems)) from None
