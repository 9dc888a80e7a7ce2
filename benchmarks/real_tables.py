"""The two real tables beside the checkout, as demands in the paper's nine intervals."""

import sys
from pathlib import Path

from fhir_orderset.demand.canonical import canonical, patient_numbers
from fhir_orderset.demand.timeline import Timeline, edge_seconds
from fhir_orderset.model.demands import Demands
from fhir_orderset.settings import PAPER_EDGES, Settings
from orderset_tables import TableSource

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
TABLES = ("mimic", "eicu")


def load(name: str) -> Demands:
    path = DATA / f"{name}-orders.csv.gz"
    if not path.exists():
        sys.exit(f"This benchmark reads ../shared/data/{path.name}, which is not beside the checkout.")
    extract = canonical(TableSource().read(str(path), Settings(), Path()))
    edges, seconds = edge_seconds(PAPER_EDGES), extract.orders.seconds
    orders = extract.orders.where((seconds >= edges[0]) & (seconds < edges[-1]))
    return Timeline(orders, PAPER_EDGES, patient_numbers(extract), len(extract.items)).demands
