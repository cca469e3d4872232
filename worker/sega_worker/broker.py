"""Redis, and the Celery app on top of it. Messages are JSON; a fit's holds only its id."""

import logging
import ssl
from collections.abc import Iterable
from typing import Any

from celery import Celery
from kombu.exceptions import OperationalError
from redis import Redis, RedisError

from sega.core.errors import SegaError
from sega_worker.settings import Settings

FIT_QUEUE = "sega.fits"
STUDY_QUEUE = "sega.studies"
FIT_TASK = "sega.fit"
TASK_MODULES = ("sega_worker.tasks", "sega_worker.study_tasks")

# Failing at once is best: every caller has a way to go on without Redis.
CLIENT_OPTIONS: dict[str, Any] = {
    "decode_responses": True,
    "socket_connect_timeout": 2,
    "socket_timeout": 5,
    "retry": None,
    "protocol": 2,
}

log = logging.getLogger(__name__)


def redis_url(settings: Settings) -> str:
    if settings.redis_url is None:
        message = "No broker is set. Set SEGA_REDIS_URL to the Redis that the server uses, as in redis://host:6379/0."
        raise SegaError("bad_setting", message, "redis_url")
    return settings.redis_url


def connect_redis(settings: Settings) -> Redis:
    try:
        return Redis.from_url(redis_url(settings), **CLIENT_OPTIONS)
    except SegaError:
        raise
    except ValueError:
        message = "SEGA_REDIS_URL is not valid. Write it as redis://:password@host:6379/0."
        raise SegaError("bad_setting", message, "redis_url") from None


def check_redis(redis: Redis) -> None:
    try:
        redis.ping()
    except RedisError as error:
        message = f"Cannot use Redis: {str(error).rstrip('.')}. Check that it runs, and SEGA_REDIS_URL."
        raise SegaError("service_unavailable", message) from None


def create_celery(settings: Settings) -> Celery:
    url = redis_url(settings).replace("unix://", "redis+socket://", 1)
    app = Celery("sega", broker=url, backend=url, include=TASK_MODULES)
    tls = {"ssl_cert_reqs": ssl.CERT_REQUIRED} if url.startswith("rediss://") else None
    app.conf.update(
        accept_content=["json"],
        result_accept_content=["json"],
        broker_use_ssl=tls,
        redis_backend_use_ssl=tls,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={"max_retries": 0, "socket_connect_timeout": 2, "socket_timeout": 5},
        task_default_queue=FIT_QUEUE,
        task_publish_retry=False,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_lost_wait=1,
        worker_proc_alive_timeout=120,
        worker_max_memory_per_child=1_000_000,  # kB: a child that ran a large fit is replaced, to free its memory
    )
    return app


def publish(app: Celery, fit_ids: Iterable[str]) -> None:
    """Tell the workers about queued fits. A message that cannot be sent now is sent later by the reaper."""
    try:
        for fit_id in fit_ids:
            app.send_task(FIT_TASK, args=[fit_id], ignore_result=True)
    except (OperationalError, RedisError) as error:
        log.warning("The broker is away, so queued fits wait for its return: %s", error)
