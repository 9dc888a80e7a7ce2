"""What was read, and what became of it."""

from pydantic import BaseModel


class Input(BaseModel):
    orders_read: int
    orders_used: int
    stays: int
    patients: int
    dropped: dict[str, int]
    skipped_lines: int = 0
