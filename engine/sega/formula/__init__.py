"""From a table and a formula to checked columns."""
