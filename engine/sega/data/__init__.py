"""From a file or a frame to a table, and from a table and a formula to checked columns."""

from sega.data.description import describe
from sega.data.options import ReadOptions
from sega.data.reader import read
from sega.data.table import Table, write_table

__all__ = ["ReadOptions", "Table", "describe", "read", "write_table"]
