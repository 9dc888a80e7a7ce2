from collections import Counter

import pytest

from fhir_orderset import plugins
from fhir_orderset.formulary import built_in, load_formulary
from fhir_orderset.formulary.drugs import classes
from fhir_orderset.formulary.routes import route_words
from fhir_orderset.formulary.sections import sections
from fhir_orderset.formulary.situations import situations
from fhir_orderset.formulary.words import phrase
from fhir_orderset.records import Item
from fhir_orderset.settings import Settings
from tests.shared_data import shared


def names_and_ingredients():
    for row in built_in.rows("drugs"):
        names = built_in.listed(row["Other names"]) + (() if row["When"] else (row["Name"],))
        yield from ((name, (row["Name"],)) for name in names)
    for row in built_in.rows("products"):
        yield from ((name, built_in.listed(row["Ingredients"])) for name in built_in.listed(row["Names"]))


def test_every_name_in_the_tables_is_read_as_its_own_ingredients():
    formulary = load_formulary()
    wrong = {
        name: found.ingredients
        for name, ingredients in names_and_ingredients()
        if (found := formulary.describe(Item(name))).ingredients != ingredients or not found.known
    }
    assert wrong == {}


def test_no_words_have_two_kinds_of_service():
    words = Counter(phrase(w) for row in built_in.rows("services") for w in built_in.listed(row["Words"]))
    assert [found for found, count in words.items() if count > 1] == []


def test_the_tables_agree_with_each_other():
    drugs, placed = built_in.rows("drugs"), [p for purposes in sections().values() for p in purposes]
    assert {row["Class"] for row in drugs} == classes().keys()
    assert sorted({use.purpose for use in classes().values()}) == sorted(placed)
    assert {row["Section"] for row in built_in.rows("services")} <= sections().keys()
    assert {row["High-alert"] for row in drugs + built_in.rows("classes")} == {
        "",
        "yes",
        "no",
        "iv",
        "injection",
    }
    routes = {route for row in drugs if "%" not in row["When"] for route in built_in.listed(row["When"])}
    routes |= {row["Route"] for row in built_in.rows("products")} - {""}
    assert routes <= set(route_words().meanings.values())


def test_every_term_of_a_situation_is_one_that_a_line_can_have():
    terms = {*classes(), *(use.purpose for use in classes().values())}
    terms |= {row["Name"] for row in built_in.rows("drugs")}
    terms |= {row[column] for row in built_in.rows("services") for column in ("Kind", "Purpose")}
    used = {term.partition(": ")[0] for one in situations() for term in one.terms | one.routine}
    assert used - terms == set()


@pytest.mark.parametrize("name", ["mimic-orders.csv.gz", "eicu-orders.csv.gz"])
def test_a_real_hospitals_named_medication_orders_are_recognised(name, tmp_path):
    source = str(shared(name))
    extract = plugins.source_for(source).read(source, Settings(), tmp_path)
    formulary, known = load_formulary(), Counter()
    for item, orders in Counter(extract.orders.item.tolist()).items():
        facts = formulary.describe(extract.items[item])
        known[facts.known] += orders * (facts.named and extract.items[item].kind == "medication")
    assert known[True] >= 0.95 * known.total() > 0
