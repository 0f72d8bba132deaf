"""The baseline for the bid route: a bare FastAPI route that inserts its body as one row."""

import json
import os
from typing import Any

from fastapi import FastAPI
from sqlalchemy import BigInteger, Column, MetaData, Table, Text, create_engine, insert

BODIES = Table("bodies", MetaData(), Column("id", BigInteger, primary_key=True), Column("body", Text))


def create() -> FastAPI:
    app, engine = FastAPI(), create_engine(os.environ["HUBMARKET_DATABASE_URL"], pool_size=16, max_overflow=0)
    BODIES.create(engine, checkfirst=True)

    @app.put("/v1/auctions/{auction_id}/bid")
    def put(auction_id: str, body: dict[str, Any]) -> dict[str, int]:
        with engine.begin() as connection:
            return {
                "id": connection.execute(insert(BODIES).returning(BODIES.c.id), {"body": json.dumps(body)}).scalar_one()
            }

    return app
