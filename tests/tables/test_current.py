import pytest

from fhir_orderset.errors import InputError
from fhir_orderset.records import CurrentLine
from fhir_orderset.settings import Settings
from orderset_tables import TableSource
from tests.tables.samples import as_workbook, save

HEADER = ["order_set", "code", "default"]


def sets_of(folder, content, **settings):
    return TableSource().read_current(save(folder, content), Settings(**settings))


def defaults(sets):
    return {current.id: {line.keys[0]: line.on for line in current.lines} for current in sets}


def test_a_line_carries_all_its_columns(tmp_path):
    [current] = sets_of(
        tmp_path,
        [
            [*HEADER, "system", "display", "type", "required", "choice"],
            ["Sepsis", "007", "on", "s", "Lactate", "lab", "yes", "Marker"],
            ["Sepsis", "", "", "", "Call the senior", "", "", ""],
        ],
    )
    assert current.lines == (
        CurrentLine("Lactate", ("s|007",), True, "service", True, ("marker",), "row 2"),
        CurrentLine("Call the senior", (), place="row 3", problem="it has no code"),
    )


@pytest.mark.parametrize("container", [list, as_workbook])
@pytest.mark.parametrize(("on", "off"), [("ON", "Off."), ("yes", "no"), (True, False), (1, 0), ("x", "")])
def test_defaults_may_be_spelled_in_the_usual_ways(tmp_path, container, on, off):
    table = [["Order Set Name", "Item", "Pre-checked"], ["Total hip", "a", on], ["Total hip", "b", off]]
    assert defaults(sets_of(tmp_path, container(table))) == {"Total hip": {"a": True, "b": False}}


def test_a_set_may_be_named_once_or_in_several_spellings(tmp_path):
    table = [HEADER, ["B", "", ""], ["", "a", "on"], ["A", "a", "off"], ["", "b", "on"], ["b", "c", "on"]]
    sets = sets_of(tmp_path, table)
    assert defaults(sets) == {"A": {"a": False, "b": True}, "B": {"a": True, "c": True}}
    assert sets[1].aliases == {"B", "b"}


def test_a_mapping_meant_for_the_orders_does_no_harm(tmp_path):
    columns = {"code": "Artikel", "encounter": "Fall", "default": "Haken"}
    table = [["order_set", "code", "Haken"], ["A", "a", "on"]]
    assert defaults(sets_of(tmp_path, table, columns=columns)) == {"A": {"a": True}}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([HEADER, ["A", "a", "maybe"]], "line 2: expected default to be on or off"),
        ([HEADER, ["", "a", "on"]], "line 2: the line belongs to no order set"),
        ([HEADER], "lists no order sets"),
        ([HEADER[:2]], "no column default"),
    ],
)
def test_a_table_that_is_not_clear_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        sets_of(tmp_path, table)


def test_skipped_lines_are_counted_once(tmp_path):
    table = [HEADER, ["A", "a", "on"], ["A", "b", "maybe"], ["B", "a", "on"], ["B", "b", "on", "more"]]
    assert sum(one.skipped_lines for one in sets_of(tmp_path, table, skip_bad_lines=True)) == 2
