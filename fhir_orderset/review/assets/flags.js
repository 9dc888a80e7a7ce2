// Showing only the lines of a view that have one flag.
const LINES = ".lines tbody tr:not(.group), .run-on li[data-item]";

function addFlagFilter(place) {
  const view = place.closest(".view");
  const lines = all(LINES, view);
  const option = (value, words) =>
    make("label", {}, make("input", { type: "radio", name: `${view.id}-flag`, value, checked: !value }), make("span", {}, words));
  const options = [...one("#flag-labels").content.children].flatMap(({ className: flag, textContent: label }) => {
    const count = lines.filter((line) => one(`.${flag}`, line)).length;
    return count ? [option(flag, `${label} (${count.toLocaleString("en")})`)] : [];
  });
  if (!options.length) return place.remove();
  place.append(make("fieldset", { className: "switch" }, make("legend", {}, "Show"), option("", "All lines"), ...options));
  place.addEventListener("change", ({ target }) => filterByFlag(view, target.value));
}

function filterByFlag(view, flag) {
  view.classList.toggle("filtered", Boolean(flag));
  for (const line of all(LINES, view)) line.classList.toggle("passed-over", Boolean(flag) && !one(`.${flag}`, line));
  for (const part of all(".set, .lines, .lines tbody, .set > details, .unused, .notes:has(.unused)", view)) {
    const empty = Boolean(flag) && all(LINES, part).every((line) => line.matches(".passed-over"));
    part.classList.toggle("passed-over", empty);
    if (part.matches("details")) part.open = Boolean(flag) && !empty;
  }
}
