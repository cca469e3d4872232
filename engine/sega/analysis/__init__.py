"""From estimates to answers: effects, tests, predictions and comparisons."""

from sega.analysis.catalog import ANALYSES, UNIT_TABLES, Analysis, menu
from sega.analysis.comparison import compare

__all__ = ["ANALYSES", "UNIT_TABLES", "Analysis", "compare", "menu"]
