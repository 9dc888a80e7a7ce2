// Switching the workload view between profiles, choices of sets and intervals.
function addSwitches(view) {
  if (view.classList.contains("live")) return;
  view.classList.add("live");
  for (const heading of all(".browser:has(.browse) > h3", view)) heading.after(copyOf(one(".hours-filter", view)));

  const state = { profile: one("[data-profile]", view).dataset.profile, choice: null, interval: "" };
  view.addEventListener("change", ({ target }) => {
    const part = target.matches("select") ? "interval" : target.closest(".switch") ? "profile" : "choice";
    state[part] = target.value;
    paintComparison(view, state);
  });
  view.addEventListener("click", ({ target }) => {
    if (!target.closest("label")) target.closest(".choices tbody tr")?.querySelector("input")?.click();
    const interval = target.closest("[data-interval]")?.dataset.interval;
    if (interval) {
      state.interval = interval === state.interval ? "" : interval;
      paintComparison(view, state);
    }
  });
  paintComparison(view, state);
}

function paintComparison(view, state) {
  for (const profile of all("[data-profile]", view)) profile.hidden = profile.dataset.profile !== state.profile;
  const profile = one("[data-profile]:not([hidden])", view);
  const radios = all(".choices input", profile);
  const chosen = radios.find((radio) => radio.value === state.choice) ?? radios.find((radio) => radio.checked);
  chosen.checked = true;
  state.choice = chosen.value;
  for (const panel of all("[data-choice]", profile)) panel.hidden = !panel.dataset.choice.split(" ").includes(state.choice);
  for (const current of all("[data-current]", view)) current.hidden = !state.choice.startsWith("current");

  const passes = (intervals) => !state.interval || intervals.split(" ").includes(state.interval);
  for (const column of all("[data-interval]", profile)) {
    column.classList.toggle("dimmed", !passes(column.dataset.interval));
  }
  for (const filter of all(".filter", view)) {
    const sets = all(".browse", filter.parentElement);
    sets.forEach((set) => (set.hidden = !passes(set.dataset.in)));
    one("select", filter).value = state.interval;
    one("span", filter).textContent = plural(sets.filter((set) => !set.hidden).length, "set");
  }
}
