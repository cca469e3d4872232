"""Settings of the service, read from `SEGA_*` environment variables. docs/deployment.md explains each."""

import tempfile
from pathlib import Path
from typing import Any

import platformdirs
from pydantic import ByteSize, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from sega.core.errors import SegaError

ENV_PREFIX = "SEGA_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("sega"))
    database_url: str | None = None
    redis_url: str | None = Field(None, pattern=r"^(redis|rediss|unix)://")
    storage_url: str | None = None
    scheduler: str | None = None

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    token: SecretStr | None = Field(None, min_length=16)
    allowed_hosts: str = ""
    published_on: str | None = None

    concurrency: int = Field(1, ge=1, le=256)
    threads: int | None = Field(None, ge=1, le=1024)
    warm_up: bool = True
    max_upload: ByteSize | None = None
    max_read_memory: ByteSize | None = None
    max_read_seconds: float = Field(600, gt=0)
    max_fit_memory: ByteSize | None = None
    max_analysis_seconds: float = Field(600, gt=0)

    lease_seconds: float = Field(15, ge=1)
    checkpoint_seconds: float = Field(5, ge=0)
    stream_seconds: int = Field(3600, ge=1)
    heartbeat_file: Path | None = None

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().absolute()

    @property
    def listed_hosts(self) -> frozenset[str]:
        """Each a name, or a name and a port."""
        return frozenset(self.allowed_hosts.lower().replace(",", " ").split())

    def create_data_dir(self) -> None:
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.data_dir).close()
        except OSError as error:
            message = (
                f"Cannot write to the data folder {self.data_dir}: {error.strerror}. Give another with --data-dir."
            )
            raise SegaError("bad_setting", message, "data_dir") from None

    def as_environment(self) -> dict[str, str]:
        """What a worker process needs in order to use the same services."""
        shared = self.model_dump(mode="json", exclude_none=True, exclude={"token"})
        return {ENV_PREFIX + name.upper(): str(value) for name, value in shared.items()}


def load_settings(**flags: Any) -> Settings:
    """The environment's settings, overridden by those command-line `flags` that are not None."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        name = str(fault["loc"][0])
        source = "--" + name.replace("_", "-") if flags.get(name) is not None else ENV_PREFIX + name.upper()
        raise SegaError("bad_setting", f"{source} is not valid. {fault['msg']}.", name) from None
