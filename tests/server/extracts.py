"""Comparing what was pulled with what the same resources give as files."""

import json
import tempfile
from pathlib import Path

from fhir_orderset.settings import Settings
from orderset_fhir.files import read_files


def from_files(resources, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "all.ndjson"
        path.write_text("".join(json.dumps(each) + "\n" for each in resources))
        return read_files([path], Settings(**options))


def orders(extract):
    """Each order as (stay, hours from admission, item, set, dosage), in a fixed order."""
    columns = extract.orders
    names, dosages = [*extract.set_names, ""], [*map(repr, extract.dosages), ""]
    rows = zip(columns.stay, columns.seconds, columns.item, columns.order_set, columns.dosage, strict=True)
    return sorted(
        (extract.stays[stay].id, float(seconds) / 3600, extract.items[item].key, names[name], dosages[dosage])
        for stay, seconds, item, name, dosage in rows
    )


def content(extract):
    """All that the sets depend on."""
    return {
        "orders": orders(extract),
        "stays": set(extract.stays),
        "items": set(extract.items),
        "counts": (extract.orders_read, extract.dropped),
        "current": [(each.id, each.lines) for each in extract.current],
    }


def widenings(extract):
    """What the notes say of asking for more than the job needs."""
    return " ".join(note for note in extract.notes if "wider than the job" in note)
