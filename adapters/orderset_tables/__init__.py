"""Orders and current order sets from CSV, TSV and xlsx tables."""

from orderset_tables.source import TableSource

__all__ = ["TableSource"]
