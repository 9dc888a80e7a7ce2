"""Orders and current order sets from tables: text, xlsx and Parquet, alone or in a folder or zip."""

from orderset_tables.source import TableSource

__all__ = ["TableSource"]
