"""Watches this process's Postgres connections: idle ones are given back, and those to a frozen server are cut."""

import logging
import os
import socket
import threading
import time
from contextlib import suppress
from typing import Any
from weakref import WeakKeyDictionary

import psycopg
from psycopg.pq import TransactionStatus

logger = logging.getLogger(__name__)
IDLE_SECONDS = 10.0
SUSPECT_AFTER_SECONDS = 5.0
LOOK_SECONDS = 1.0
Connection = psycopg.Connection[Any]


class Connections:
    """The pool finds a closed connection when it next hands it out, and opens another in its place."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """A forked child must not close what its parent uses."""
        self._guard = threading.Lock()
        self._parameters: WeakKeyDictionary[Connection, dict[str, Any]] = WeakKeyDictionary()
        self._idle_since: WeakKeyDictionary[Connection, float] = WeakKeyDictionary()
        self._used_since: WeakKeyDictionary[Connection, float] = WeakKeyDictionary()
        self._is_watching = False

    def opened(self, connection: Connection, parameters: dict[str, Any]) -> None:
        with self._guard:
            self._parameters[connection] = parameters
            if not self._is_watching:
                self._is_watching = True
                threading.Thread(target=self._watch, name="connections", daemon=True).start()

    def taken(self, connection: Connection) -> None:
        with self._guard:
            self._idle_since.pop(connection, None)
            self._used_since[connection] = time.monotonic()

    def returned(self, connection: Connection | None) -> None:
        """None stands for one that was lost."""
        with self._guard:
            if connection is not None and self._used_since.pop(connection, None) is not None:
                self._idle_since[connection] = time.monotonic()

    def dropped(self, connection: Connection) -> None:
        with self._guard:
            for known in (self._parameters, self._idle_since, self._used_since):
                known.pop(connection, None)

    def close_idle(self, seconds: float) -> None:
        with self._guard:
            for connection in _older_than(self._idle_since, seconds):
                del self._idle_since[connection]
                connection.close()

    def _watch(self) -> None:
        while True:
            time.sleep(LOOK_SECONDS)
            self.close_idle(IDLE_SECONDS)
            self._cut_if_frozen()

    def _cut_if_frozen(self) -> None:
        """A frozen server's kernel still answers TCP, so no keepalive notices. A slow query's server takes a login."""
        with self._guard:
            suspects = self._waiting()
        for parameters in {str(one): one for one in suspects.values()}.values():
            if _answers(parameters):
                continue
            logger.error("Postgres does not answer; the queries that wait for it are given up")
            with self._guard:
                for connection in (one for one, own in self._waiting().items() if own == parameters):
                    with (
                        suppress(OSError, psycopg.Error),
                        socket.socket(fileno=socket.dup(connection.fileno())) as line,
                    ):
                        line.shutdown(socket.SHUT_RDWR)
        if suspects:
            time.sleep(SUSPECT_AFTER_SECONDS)

    def _waiting(self) -> dict[Connection, dict[str, Any]]:
        slow = _older_than(self._used_since, SUSPECT_AFTER_SECONDS)
        waiting = [one for one in slow if one.pgconn.transaction_status == TransactionStatus.ACTIVE]
        return {one: self._parameters[one] for one in waiting if one in self._parameters}


def _older_than(since: "WeakKeyDictionary[Connection, float]", seconds: float) -> list[Connection]:
    return [connection for connection, moment in since.items() if moment <= time.monotonic() - seconds]


def _answers(parameters: dict[str, Any]) -> bool:
    try:
        psycopg.connect(**parameters).close()
    except psycopg.Error as error:
        return not isinstance(error, psycopg.errors.ConnectionTimeout)
    return True


CONNECTIONS = Connections()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=CONNECTIONS.forget)
