"""A row of a hospital's own formulary, or one that it has yet to fill in."""

from pydantic import BaseModel


class FormularyRow(BaseModel):
    """The cells as text. An empty one leaves the built-in formulary's value."""

    name: str = ""
    item: str = ""
    """The key or code of the one item that the row is about."""
    when: str = ""
    ingredients: str = ""
    drug_class: str = ""
    purpose: str = ""
    high_alert: str = ""
    hazard: str = ""
    section: str = ""
    other_names: str = ""


class UnknownDrug(BaseModel):
    """A drug that is not wholly known, which `min_patients` people had or a current set lists."""

    item: str
    display: str
    patients: int | None = None
    """Without the cohorts in which too few had it, unless that is all of them."""
    recognised: list[str] = []
    """The ingredients that it does know."""
