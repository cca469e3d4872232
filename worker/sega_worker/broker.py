"""Redis, and the Celery app on top of it. Messages are JSON; a fit's holds only its id."""

import logging
import os
from collections.abc import Iterable

from celery import Celery
from kombu.exceptions import OperationalError
from redis import Redis, RedisError

from sega.core.errors import SegaError
from sega_worker.redis_address import redis_address
from sega_worker.settings import Settings

FIT_QUEUE = "sega.fits"
STUDY_QUEUE = "sega.studies"
FIT_TASK = "sega.fit"
TASK_MODULES = ("sega_worker.tasks", "sega_worker.study_tasks")

log = logging.getLogger(__name__)


def connect_redis(settings: Settings) -> Redis:
    return Redis.from_url(**redis_address(settings).client())


def check_redis(redis: Redis) -> None:
    try:
        redis.ping()
    except RedisError as error:
        message = f"Cannot use Redis: {str(error).rstrip('.')}. Check that it runs, and SEGA_REDIS_URL."
        raise SegaError("service_unavailable", message) from None


def create_celery(settings: Settings) -> Celery:
    # Celery lets these override what its app is given. They are another program's, and have no off switch.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        os.environ.pop(name, None)
    app = Celery("sega", include=TASK_MODULES, fixups=())  # a fix-up would load the environment's Django project
    app.conf.update(
        **redis_address(settings).celery(),
        accept_content=["json"],
        result_accept_content=["json"],
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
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
