"""The saving of ten sets on held-out patients, against other ways of finding sets on the same folds."""

import argparse
from statistics import mean

from benchmarks import report
from benchmarks.peers import PEERS, fit_peer
from benchmarks.real_tables import TABLES, case_of, read
from fhir_orderset import Settings, solve
from fhir_orderset.model.scoring import no_sets
from fhir_orderset.proposal.validation import unseen

OURS = {
    "Every default": {},
    "`--no-safe-defaults`": {"safe_defaults": False},
    "`--method search`": {"method": "search"},
}


def savings(name: str, table: str, seed: int) -> tuple[float, float]:
    """Cued, and at best use."""
    if name in OURS:
        (cohort,) = solve(read(table), Settings(seed=seed, **OURS[name])).cohorts
        return cohort.cued.held_out_saving, cohort.held_out_saving
    case = case_of(read(table), seed=seed, safe_defaults=False)
    fitted = [fit_peer(name, trial, seed) for trial in case.trials]
    without = no_sets(case.problem.demands, case.problem.costs)
    return tuple(1 - unseen(case, fitted, cued=cued).sum() / without for cued in (True, False))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="each deals the patients into folds anew")
    parser.add_argument("--peers", action="store_true", help="the comparison, in place of the default run")
    options = parser.parse_args()
    seeds, cued, (default, *others) = range(options.seeds), {}, OURS
    report.header(
        ["Sets"], [f"{table}, {figure}" for table in TABLES for figure in ("cued", "by seed", "best use")]
    )
    for name in [*others, *PEERS] if options.peers else [default]:
        cells = []
        for table in TABLES:
            by_cue, at_best = zip(*(savings(name, table, seed) for seed in seeds), strict=True)
            cued[name, table] = mean(by_cue)
            cells += [
                f"{mean(by_cue):.2%}",
                f"{min(by_cue):.1%} to {max(by_cue):.1%}",
                f"{mean(at_best):.1%}",
            ]
        report.row(name, *cells)
    if not options.peers:
        return
    ratios = [
        cued["`--no-safe-defaults`", table] / max(cued[peer, table] for peer in PEERS) for table in TABLES
    ]
    report.row(
        "`--no-safe-defaults` over the best peer",
        *(cell for r in ratios for cell in (f"{r:.2f}", None, None)),
    )


if __name__ == "__main__":
    main()
