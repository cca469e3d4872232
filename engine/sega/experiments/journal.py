"""A study's file: a line of JSON that describes it, then a line for each finished fit, so that it can be resumed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from sega.core.errors import SegaError
from sega.core.version import __version__
from sega.experiments.study import Job, Record, Study


class Header(BaseModel):
    format: Literal[1]
    version: str
    study: Study
    truth: dict[str, float]


@dataclass
class Journal:
    path: Path
    header: Header
    records: dict[Job, Record]

    @classmethod
    def read(cls, path: Path) -> "Journal":
        """A last line with no end was cut off in writing, and is passed over."""
        try:
            first, *lines = path.read_bytes().split(b"\n")[:-1] or [b""]
            header = Header.model_validate_json(first)
            return cls(path, header, {record.job: record for record in map(Record.model_validate_json, lines)})
        except OSError as error:
            raise SegaError("bad_study_file", f"Cannot open {path}: {error.strerror}. Name another file.") from None
        except ValidationError:
            message = f"{path} is not a study file that this release can read. Name a new file."
            raise SegaError("bad_study_file", message) from None

    @classmethod
    def open(cls, path: Path, study: Study, truth: dict[str, float]) -> "Journal":
        """Start the file, or take up the one that is there if it holds the same study."""
        if not path.exists() or not path.stat().st_size:
            journal = cls(path, Header(format=1, version=__version__, study=study, truth=truth), {})
            journal._append(journal.header)
            return journal
        journal = cls.read(path)
        if journal.header.study != study:
            held = ", ".join(f"{key} {value}" for key, value in journal.header.study)
            message = f"{path} holds another study ({held}). Name a new file."
            raise SegaError("bad_study_file", message)
        content = path.read_bytes()
        if not content.endswith(b"\n"):
            with path.open("r+b") as file:
                file.truncate(content.rindex(b"\n") + 1)
        return journal

    def add(self, record: Record) -> None:
        if self.header.version != __version__:
            record = record.model_copy(update={"version": __version__})
        self._append(record)
        self.records[record.job] = record

    def _append(self, line: BaseModel) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(line.model_dump_json().encode() + b"\n")
        except OSError as error:
            message = f"Cannot write to {self.path}: {error.strerror}. Mend that, and run the study again to resume it."
            raise SegaError("cannot_write", message) from None
