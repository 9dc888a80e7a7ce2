import pytest

from tests.command import orders

BUNDLE = orders(range(8), "abc")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workload": "cognitive"}, "at least 12 lines"),
        ({"min_patients": 9}, "a set needs 9 patients"),
        ({"sets": 0}, "--sets 0"),
        ({"method": "mip", "time_limit": 1e-6}, "ran out of time, although some may pay"),
    ],
)
def test_a_run_with_no_sets_says_why(run, options, message):
    (cohort,) = run(BUNDLE, **options).cohorts
    assert (cohort.sets, cohort.workload) == ([], cohort.no_sets)
    assert message in cohort.notes[0]
