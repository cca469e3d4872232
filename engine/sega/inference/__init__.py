"""From estimates to answers: effects, tests, predictions and comparisons."""

from sega.inference.catalog import ANALYSES, UNIT_TABLES, Analysis, menu
from sega.inference.comparison import compare

__all__ = ["ANALYSES", "UNIT_TABLES", "Analysis", "compare", "menu"]
