"""Puts the service together."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pkgutil import iter_modules

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from prometheus_client import CollectorRegistry, Histogram
from prometheus_client.multiprocess import MultiProcessCollector

from api import openapi, routes
from api.body_limit import BodyLimit
from api.console import mounting as console
from api.observing import Observing
from api.proxies import BehindProxy
from api.rate_limit import RateLimit
from api.routes import probes
from app.core.database import Database
from app.core.logs import configure_logging
from app.core.settings import Settings, read_settings
from solvers.registry import all_mechanisms
from workers.broker import BrokerRunner, ignore_celery_variables
from workers.embedded import EmbeddedRunner

METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"


def create_app(db: Database, settings: Settings) -> FastAPI:
    runner = BrokerRunner(settings) if settings.broker_url else EmbeddedRunner(db, settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        # Loaded now, so that the first bid does not wait for the solvers.
        all_mechanisms()
        runner.start()
        yield
        runner.stop()

    app: FastAPI = FastAPIOffline(
        title="hubmarket",
        version=version("hubmarket"),
        description=openapi.DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    metrics = CollectorRegistry()
    metrics.register(probes.StoredMetrics(db))
    is_one_of_several = METRICS_FOLDER in os.environ
    if is_one_of_several:
        MultiProcessCollector(metrics)  # type: ignore[no-untyped-call]
    own = None if is_one_of_several else metrics
    seconds = Histogram("hubmarket_request_seconds", "This server's answers.", ["route", "status"], registry=own)
    app.state.db = db
    app.state.settings = settings
    app.state.runner = runner
    app.state.metrics = metrics
    app.add_middleware(BodyLimit)
    if settings.requests_per_second:
        app.add_middleware(RateLimit, per_second=settings.requests_per_second)
    app.add_middleware(Observing, seconds=seconds)
    app.add_middleware(BehindProxy, sub_path=settings.sub_path)
    # Routes are tried in order, and bids are the busiest.
    for topic in sorted((module.name for module in iter_modules(routes.__path__)), key=lambda name: name != "bids"):
        app.include_router(import_module(f"api.routes.{topic}").router)
    console.mount(app)
    generated = app.openapi
    app.openapi = cache(lambda: openapi.complete(generated()))  # type: ignore[method-assign]
    return app


def app_from_environment() -> FastAPI:
    """What each of uvicorn's processes calls."""
    configure_logging()
    ignore_celery_variables()
    settings = read_settings()
    return create_app(Database(settings.database_url, settings.pool_size), settings)
