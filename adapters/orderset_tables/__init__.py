"""The table adapter: orders and current sets from CSV, TSV and xlsx."""
