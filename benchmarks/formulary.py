"""How much of the real hospitals' orders the built-in formulary recognises.

    python -m benchmarks.formulary [--unknown N] [SOURCE ...]

An order is recognised when every part of its name is. Orders with only a code are counted apart.
"""

import argparse
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import report
from benchmarks.real_tables import DATA
from fhir_orderset import plugins
from fhir_orderset.formulary import load_formulary
from fhir_orderset.settings import Settings

SOURCES = [DATA / name for name in ("mimic-fhir", "mimic-orders.csv.gz", "eicu-orders.csv.gz")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", type=Path, default=SOURCES)
    parser.add_argument(
        "--unknown", type=int, default=0, help="list this many of the commonest unknown names"
    )
    arguments = parser.parse_args()
    formulary = load_formulary()
    unknown: Counter[str] = Counter()
    report.header(["Source", "Kind"], ["Orders with no name", "Named", "Recognised", "Names", "Recognised"])
    for source in arguments.sources:
        if not source.exists():
            sys.exit(f"This benchmark reads {source}, which does not exist.")
        with TemporaryDirectory() as folder:
            extract = plugins.source_for(str(source)).read(str(source), Settings(), Path(folder))
        counted = [(extract.items[item], n) for item, n in Counter(extract.orders.item.tolist()).items()]
        for kind in sorted({item.kind for item, _ in counted}):
            found = [(formulary.describe(item), item, n) for item, n in counted if item.kind == kind]
            named = [n for facts, _, n in found if facts.named]
            known = [n for facts, _, n in found if facts.known]
            report.row(
                source.name,
                kind,
                f"{sum(n for facts, _, n in found if not facts.named):,}",
                f"{sum(named):,}",
                f"{sum(known) / max(sum(named), 1):.1%}",
                f"{len(named):,}",
                f"{len(known) / max(len(named), 1):.1%}",
            )
            for facts, item, n in found:
                unknown[item.name] += n * (facts.named and not facts.known)
    for name, orders in (+unknown).most_common(arguments.unknown):
        print(f"{orders:7,}  {name}")


if __name__ == "__main__":
    main()
