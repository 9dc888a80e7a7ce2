"""A year of a hospital's library, against HAPI and in Chromium: from the first pull to the follow-up."""

import re

import requests
from playwright.sync_api import expect

from fhir_orderset import read_result
from fhir_orderset.result import FollowUp
from fixtures.hapi.loading import load
from tests.command import all_text, command
from tests.fhir_orders.resources import coded, encounter, ref, resource, service
from tests.library.test_schemas import faults
from tests.publishing.weeks import held

STAYS, LINES = 20, 12
ASTHMA = ["oximetry", "peak-flow", "chest-film", "blood-gas", "spacer-teaching"]
SEPSIS = ["blood-culture", "lactate", "urine-culture"]
DIABETES = ["glucose-checks", "ketones", "hba1c", "dietitian", "foot-check"]
STROKE = ["head-ct", "swallow-screen", "neuro-checks"]
LIBRARY = {
    "asthma": ASTHMA[:3],
    "sepsis": SEPSIS,
    "sepsis-copy": SEPSIS,
    "idle": ["traction", "cast-check"],
}
STAFF = {"Resident": 4, "Nurse": 3}


def address(name):
    return f"https://hospital.example/PlanDefinition/{name}"


def current_set(name, codes):
    definitions = [
        resource("ActivityDefinition", c, {"status": "active", "kind": "ServiceRequest", "code": coded(c)})
        for c in codes
    ]
    actions = [{"title": c, "precheckBehavior": "yes", "definitionCanonical": f"#{c}"} for c in codes]
    names = {"url": address(name), "version": "1", "title": name.title(), "status": "active"}
    return resource("PlanDefinition", name, names | {"contained": definitions, "action": actions})


def staff():
    for role, count in STAFF.items():
        for id_ in (f"secret-{role}-{n}" for n in range(count)):
            yield resource("Practitioner", id_, {"name": [{"family": "Secret"}]})
            fields = {"practitioner": ref(f"Practitioner/{id_}"), "code": [coded(role, display=role)]}
            yield resource("PractitionerRole", id_, fields)


def stay(number, *sittings):
    """Admitted `number` days after the first. A sitting is its hour, role, codes and the set used."""
    id_, start = f"secret-{number}", 24 * number
    yield encounter(id_, start=start, end=start + 23, patient=id_)
    for hour, role, codes, used in sittings:
        context = {
            "subject": ref(f"Patient/{id_}"),
            "encounter": ref(f"Encounter/{id_}"),
            "requester": ref(f"PractitionerRole/secret-{role}-{number % STAFF[role]}"),
        }
        for code in codes:
            named = [f"{used['url']}|{used['version']}"] if used and code in lines(used) else None
            fields = {"code": coded(code), "instantiatesCanonical": named}
            yield service(f"{id_}-{code}", start + hour, **context, **fields)


def lines(plan):
    """Whether each of a PlanDefinition's codes is pre-ticked."""
    codes = {f"#{each['id']}": each["code"]["coding"][0]["code"] for each in plan["contained"]}

    def below(actions):
        for action in actions:
            yield from below(action.get("action", []))
            if "definitionCanonical" in action:
                yield codes[action["definitionCanonical"]], action["precheckBehavior"] == "yes"

    return dict(below(plan["action"]))


def fitted_stays(library):
    for n in range(STAYS):
        asthma = [code for code in ASTHMA if code != "chest-film" or n % 4 < 3]
        yield from stay(
            n,
            (0.5, "Resident", asthma, library["asthma"]),
            (6, "Resident", SEPSIS, library["sepsis" if n % 3 else "sepsis-copy"]),
            (12, "Nurse", [code for code in DIABETES if code != "ketones" or n % 5 < 3], None),
            (21, "Resident", STROKE * (n % 2), None),
        )


def later_stays(asthma, sepsis, diabetes):
    """Nobody has a chest film now, all have ketones, and a quarter pass the new set by."""
    for n in range(100, 100 + 2 * STAYS):
        yield from stay(
            n,
            (0.5, "Resident", [code for code in ASTHMA if code != "chest-film"], asthma),
            (6, "Resident", SEPSIS, sepsis),
            (12, "Nurse", DIABETES, diabetes if n % 4 else None),
        )


def with_status(base, status):
    return {id_: plan for id_, plan in held(base).items() if plan["status"] == status}


def set_status(base, plan, status):
    requests.put(f"{base}/PlanDefinition/{plan['id']}", json=plan | {"status": status}).raise_for_status()


def steps_of(cohort):
    """By their action, and a new set by its first line."""
    names = {one.id: "stroke" if one.lines[0].code in STROKE else "diabetes" for one in cohort.sets}
    return {names.get(step.id, step.action): step for step in cohort.plan.steps}


def test_from_the_first_pull_to_the_follow_up(hapi, new_tab, save, tmp_path):
    library = {name: current_set(name, codes) for name, codes in LIBRARY.items()}
    base = hapi.holding([*staff(), *library.values(), *fitted_stays(library)])
    active, out = with_status(base, "active"), tmp_path / "out"

    def plan_and_publish(*options):
        command("run", base, "--out", out, "--plan", LINES, "--publish", base, "--jobs", 1, *options)
        assert with_status(base, "active") == active
        (cohort,) = read_result(out).cohorts
        assert sum(step.lines_to_review for step in cohort.plan.steps) <= LINES
        return cohort, steps_of(cohort), with_status(base, "draft")

    # Pull, plan and publish.
    first, steps, drafts = plan_and_publish()
    assert steps.keys() == {"edit", "diabetes", "stroke", "merge", "retire"}
    assert first.plan.held_out.low > 0
    assert [(g.name, g.clinicians, g.plan.saving > 0) for g in first.clinicians] == [
        (role, count, True) for role, count in STAFF.items()
    ]
    assert lines(drafts[steps["edit"].id]) == dict.fromkeys(ASTHMA, True)
    assert lines(drafts[steps["diabetes"].id]).keys() == set(DIABETES)
    rejected = steps["stroke"].id
    assert rejected in drafts

    # The committee decides.
    tab = new_tab()
    tab.goto((out / "review.html").as_uri())
    card = {name: tab.locator(f"[data-set='{step.id}']") for name, step in steps.items()}
    card["edit"].get_by_label("Accept the edit to blood-gas").click()
    card["edit"].get_by_label("Reject the edit to spacer-teaching").click()
    card["diabetes"].get_by_label("Reject foot-check", exact=True).click()
    card["diabetes"].get_by_label("Pre-tick dietitian", exact=True).uncheck()
    card["diabetes"].get_by_label("Rename the set").fill("Diabetes on the ward")
    card["stroke"].locator("[data-do=reject-whole]").click()
    card["merge"].locator("[data-do=accept-whole]").click()
    card["retire"].get_by_role("button", name="Retire it").click()
    save(tab)

    # Plan again.
    second, steps, drafts = plan_and_publish("--decisions", tmp_path / "decisions.json")
    assert steps.keys() == {"edit", "diabetes", "merge", "retire"}
    assert held(base)[rejected]["status"] == "retired"
    asthma, diabetes = drafts[steps["edit"].id], drafts[steps["diabetes"].id]
    assert (asthma["url"], lines(asthma)) == (address("asthma"), dict.fromkeys(ASTHMA[:4], True))
    assert diabetes["title"] == "Diabetes on the ward"
    assert lines(diabetes) == dict.fromkeys(DIABETES[:3], True) | {"dietitian": False}
    assert not any({"spacer-teaching", "foot-check", *STROKE} & lines(one).keys() for one in drafts.values())

    # A builder activates the drafts, and retires what they replace. Then time passes.
    for draft in drafts.values():
        set_status(base, draft, "active")
    (copy,) = steps["merge"].merged
    for plan in active.values():
        if plan["url"] in (copy, address("idle"), *(draft["url"] for draft in drafts.values())):
            set_status(base, plan, "retired")
    (sepsis,) = (plan for plan in with_status(base, "active").values() if plan["url"] == steps["merge"].set)
    load(base, later_stays(asthma, sepsis, diabetes))

    # Follow up.
    later, before = tmp_path / "later", held(base)
    said = command("follow-up", out, base, "--out", later)
    assert held(base) == before
    written = (later / "follow-up.json").read_bytes()
    assert faults("follow-up", written) == []
    found = FollowUp.model_validate_json(written)
    (cohort,) = found.cohorts
    assert found.dropped == {"fitted_period": read_result(out).input.orders_used}
    assert (cohort.stays_before, cohort.stays) == (STAYS, 2 * STAYS)
    assert cohort.plan_saving.before.value == second.plan.held_out_saving
    assert cohort.plan_saving.after.low > 0 > cohort.as_used.change.high
    sets = {name: next(one for one in cohort.sets if one.id == step.id) for name, step in steps.items()}
    assert {name: one.adopted for name, one in sets.items()} == dict.fromkeys(steps, "yes")
    assert (sets["edit"].uptake.after.value, sets["diabetes"].uptake.after.value) == (1, 0.75)
    assert [(line.display, line.why) for one in cohort.sets for line in one.stale] == [
        ("chest-film", "not_ordered")
    ]
    assert [(item.display, item.in_use) for item in cohort.pre_ticked if item.rose] == [("ketones", True)]

    tab.goto((later / "follow-up.html").as_uri())
    expect(tab.get_by_text("not proof of cause")).to_be_visible()
    expect(tab.locator(".uptake").get_by_role("row", name="Diabetes on the ward")).to_contain_text("75.0%")
    expect(tab.locator(".stale")).to_contain_text("chest-film")
    expect(tab.locator(".rises").get_by_role("row", name="ketones")).to_be_visible()
    kept = (out / ".baseline.json").read_text("utf-8")
    everything = all_text(out) + all_text(later) + kept + said.stdout + said.stderr
    assert not re.search(r"(?i)secret|2024-\d\d-\d\d", everything)
