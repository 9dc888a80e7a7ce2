"""What a plan saves on held-out patients, for damaged and sound libraries and on real orders."""

import argparse
from dataclasses import replace
from statistics import mean

from benchmarks import report
from benchmarks.real_tables import TABLES, read
from benchmarks.simulated import damaged, extract_of, of_patients, shares_of_patients, well_served
from fhir_orderset import Settings, solve
from fhir_orderset.records import CurrentLine, CurrentSet, Extract
from fhir_orderset.result import Cohort

WAYS = {
    "Plan": lambda lines: {"plan": lines},
    "Edits alone": lambda lines: {"revise": lines, "sets": 0},
    "New sets alone": lambda lines: {"plan": lines, "rules": {"untouched": "*"}},
}


def today(cohort: Cohort) -> float:
    """The held-out cued workload under the current sets, as a share of that under none."""
    unseen = cohort.cued.held_out
    return (1 - unseen.against_no_sets.saving) / (1 - unseen.against_current.saving)


def repair(seed: int) -> None:
    ward = well_served(3000, 8, seed)
    broken, lines = damaged(ward.sets, 3, seed)
    settings = Settings(plan=2 * lines)
    sound, mended = (solve(extract_of(ward, one), settings).cohorts[0] for one in (ward.sets, broken))
    lost, won = today(mended) - today(sound), today(mended) * mended.plan.held_out_saving
    report.row(
        seed,
        lines,
        f"{100 * lost:.2f}",
        sum(step.lines_to_review for step in mended.plan.steps),
        f"{won / lost:.0%}",
        sum(step.lines_to_review for step in sound.plan.steps),
        f"{100 * today(sound) * sound.plan.held_out_saving:.2f}",
    )


def with_others_sets(extract: Extract, seed: int) -> Extract:
    """Two thirds of the patients, with the sets that were found for the rest as their library."""
    others = shares_of_patients(extract, seed) < 1 / 3
    (cohort,) = solve(of_patients(extract, others), Settings(validate="off", seed=seed)).cohorts
    kinds = {item.key: item.kind for item in extract.items}
    current = [
        CurrentSet(
            one.id,
            one.title,
            tuple(CurrentLine(x.display, (x.item,), x.on, kinds[x.item]) for x in one.lines),
        )
        for one in cohort.sets
    ]
    return replace(of_patients(extract, ~others), current=current)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--lines", type=int, nargs="+", default=[20, 50])
    options = parser.parse_args()
    damage = ["Lines damaged", "Points lost", "Lines planned", "Won back"]
    report.header(["Seed"], [*damage, "Lines planned if sound", "Their points"])
    for seed in range(options.seeds):
        repair(seed)
    print()
    report.header(["Table", "Lines"], list(WAYS))
    for table in TABLES:
        hospitals = [with_others_sets(read(table), seed) for seed in range(options.seeds)]
        for lines in options.lines:
            savings = [
                mean(solve(one, Settings(**way(lines))).cohorts[0].plan.held_out_saving for one in hospitals)
                for way in WAYS.values()
            ]
            report.row(table, lines, *(f"{saving:.2%}" for saving in savings))


if __name__ == "__main__":
    main()
