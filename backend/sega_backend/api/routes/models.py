"""The families of models, as the page's form reads them."""

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from sega.families import FAMILIES
from sega_backend.api.dependencies import Window
from sega_backend.api.shapes import Page

router = APIRouter(prefix="/models", tags=["fits"])


class Entry(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str = Field(examples=["mnp"])
    title: str
    summary: str
    keys: list[str] = Field(description="Its own keys of the specification.")


class ModelEntry(Entry):
    form: str = Field(description="What it explains: a choice or an outcome.")
    covariances: list[str]
    estimators: dict[str, Entry]


@router.get("", response_model=Page[ModelEntry])
def list_models(window: Window) -> dict[str, object]:
    """Each value of `model`, with the keys and methods that it takes."""
    entries = list(map(ModelEntry.model_validate, FAMILIES.values()))
    return window.page(entries[window.offset :][: window.limit], len(entries))
