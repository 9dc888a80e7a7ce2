// Showing one view at a time. The address holds the place, so Back, links and reloading all work.
let cohort = one(".cohort");
let shown;

async function follow({ moveFocus }) {
  if (!one("html.js")) return;
  const id = location.hash.slice(1);
  const holder = document.getElementById(id.split("-").slice(0, 2).join("-"));
  const view = holder?.matches(".view") ? holder : one(".view");
  cohort = view.closest(".cohort") ?? cohort;
  // Paper takes every view of the cohort, and printing cannot wait for them.
  if (view.closest(".cohort")) await prepare(cohort);
  if (id !== location.hash.slice(1)) return;
  show(view);

  const target = document.getElementById(id);
  one(".target")?.classList.remove("target");
  if (target && target !== view && view.contains(target)) {
    if (target.closest(".passed-over")) one(".flag-filter input", view).click();
    target.closest("details")?.setAttribute("open", "");
    target.classList.toggle("target", "item" in target.dataset);
    target.scrollIntoView({ block: "item" in target.dataset ? "center" : "start" });
  } else {
    scrollTo(0, 0);
  }
  if (moveFocus && document.activeElement !== one("#cohort")) {
    const start = view.contains(target) ? target : view;
    start.tabIndex = -1;
    start.focus({ preventScroll: true });
  }
}

async function prepare(cohort) {
  addControls(cohort);
  await unpack(cohort);
  all(".flag-filter:empty", cohort).forEach(addFlagFilter);
  addSwitches(one(".workload", cohort));
}

function show(view) {
  shown?.classList.remove("shown");
  shown = view;
  view.classList.add("shown");
  if (view.id === "decisions") paintMinutes();
  if (one("#cohort")) one("#cohort").value = cohort.id;
  for (const link of all("nav [data-view]")) {
    link.href = `#${cohort?.id}-${link.dataset.view}`;
    link.hidden = !one(link.hash);
  }
  for (const link of all("nav a")) {
    if (link.hash === `#${view.id}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
}

function repaint(set) {
  // A keystroke changes one set, and there may be hundreds.
  all(set ? `.live[data-set=${CSS.escape(set.id)}]` : ".live[data-set]").forEach(paintSet);
  paintTotals();
  if (shown?.id === "decisions") paintMinutes();
}

addEventListener("hashchange", () => follow({ moveFocus: true }));
document.addEventListener("click", ({ target }) => {
  // A search leaves the address alone, so a link back to that address must be followed by hand.
  if (target.closest("a[href^='#']")?.hash === location.hash) follow({ moveFocus: true });
});
one("#cohort")?.addEventListener("change", ({ target }) => {
  const same = `${target.value}-${shown.id.split("-")[1]}`;
  location.hash = document.getElementById(same) ? same : one(`#${target.value} .view`).id;
});
one("#find").addEventListener("input", async ({ target }) => {
  if (!target.value.trim()) return follow({ moveFocus: false });
  await search(target.value);
  if (!target.value.trim()) return;
  show(one("#search"));
  scrollTo(0, 0);
});
one("#find").addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter" || !target.value.trim()) return;
  show(one("#search"));
  one("#hits a")?.focus();
});
addEventListener("storage", ({ key }) => {
  if (key !== STORAGE_KEY) return;
  startLedger();
  repaint();
});
addEventListener("beforeunload", (event) => {
  if (ledger.unsaved && !ledger.stored) event.preventDefault();
});
addEventListener("beforeprint", () => {
  for (const each of all(".cohort")) each.classList.toggle("printed", each === cohort && shown?.id !== "overview");
  paintMinutes();
});

ledger.onChange = repaint;
startLedger();
paintTotals();
follow({ moveFocus: false });
