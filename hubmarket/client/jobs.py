from collections.abc import Iterator
from http import HTTPStatus
from typing import Any

import httpx

from hubmarket.client.connection import Connection, M
from hubmarket.client.encoding import Document, Id, uuid
from hubmarket.client.models import Job, JobDetail
from hubmarket.client.waiting import OnProgress, wait_until


class Jobs(Connection):
    def compare_rules(self, auction_id: Id) -> Job:
        return self._call(Job, "POST", f"/auctions/{uuid(auction_id)}/comparison")

    def ask_for_advice(self, request: Document) -> Job:
        return self._call(Job, "POST", "/advice", request)

    def get_advice(self, job_id: Id) -> JobDetail:
        return self._call(JobDetail, "GET", f"/advice/{uuid(job_id)}")

    def start_replay(self, members: bytes, meters: bytes, prices: bytes | None = None, **options: Any) -> Job:
        """`options` are those of `hubmarket.replay`."""
        files = {"members": members, "meters": meters} | ({} if prices is None else {"prices": prices})
        return self._call(Job, "POST", "/replays", params=options, files=files)

    def export_replay(self, job_id: Id, format: str = "html") -> bytes:
        """`format` is `html` or `csv`."""
        return self._send("GET", f"/replays/{uuid(job_id)}/file", params={"format": format}).content

    def list_jobs(self, auction_id: Id | None = None) -> Iterator[Job]:
        return self._pages(Job, "/jobs", auction_id=auction_id)

    def get_job(self, job_id: Id) -> JobDetail:
        return self._call(JobDetail, "GET", f"/jobs/{uuid(job_id)}")

    def cancel_job(self, job_id: Id) -> Job:
        return self._call(Job, "DELETE", f"/jobs/{uuid(job_id)}")

    def wait_for_job(
        self, job_id: Id, timeout_seconds: float | None = None, progress: OnProgress | None = None
    ) -> dict[str, Any]:
        """The job's answer. Raises Failed if it fails or is cancelled, and StillWaiting when the time is up."""
        return wait_until("done", "job", lambda: self.get_job(job_id), timeout_seconds, progress).answer or {}

    def _now_or_from_job(
        self, model: type[M], answer: httpx.Response, timeout_seconds: float | None, progress: OnProgress | None
    ) -> M:
        """For a route that queues large work."""
        if answer.status_code != HTTPStatus.ACCEPTED:
            return self._parsed(model, answer)
        return model.model_validate(self.wait_for_job(self._parsed(Job, answer).id, timeout_seconds, progress))
