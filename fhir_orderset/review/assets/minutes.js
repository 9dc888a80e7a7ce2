// Every decision in one list, with those from earlier reviews, each of which can be undone.
const VERDICT_TAGS = {
  accept: ["Accepted", "add"],
  reject: ["Rejected", "remove"],
  on: ["Accepted, pre-ticked", "add"],
  off: ["Accepted, unticked", "add"],
};

function lineEntry(set, line) {
  const [word, tone] = VERDICT_TAGS[line.verdict] ?? ["Comment", ""];
  const label = set.revises && line.verdict ? `Edit ${word.toLowerCase()}` : word;
  const undo = () => decide(set, line.item, { verdict: null, comment: "" });
  return { label, tone, text: line.display || line.item, note: line.comment, undo };
}

function wholeEntry(set) {
  const { subject = set.revises ? "change" : "set" } = cards.get(set.id)?.dataset ?? {};
  const [label, tone] = VERDICT_TAGS[set.verdict];
  const retiring = set.revises && !set.on.length && !set.off.length;
  const text = retiring ? `Retiring ${set.display}` : `The whole ${subject}`;
  return { label, tone, text, undo: () => (set.verdict = null) };
}

function entriesOf(set) {
  return [
    set.verdict && wholeEntry(set),
    set.title && { label: "Renamed", text: set.title, undo: () => (set.title = null) },
    set.comment && { label: "Comment", text: set.comment, undo: () => (set.comment = "") },
    ...set.lines.map((line) => lineEntry(set, line)),
  ].filter(Boolean);
}

function entryList(entries) {
  const row = ({ label, tone = "", text, note, undo }) => {
    const button = make("button", { type: "button", className: "undo" }, "Undo");
    button.setAttribute("aria-label", `Undo: ${label}, ${text}`);
    button.addEventListener("click", () => {
      const place = button.closest("[data-set], .view");
      const at = all(".undo", place).indexOf(button);
      undo();
      changed();
      // The button is gone, and the keyboard must not fall back to the top of the page.
      const left = all(".undo", place);
      (left[at] ?? left.at(-1) ?? one("[data-field], .actions button", place)).focus();
      tell(`Undone: ${label.toLowerCase()}, ${text}`);
    });
    const tag = make("span", {}, make("em", { className: `tag ${tone}` }, label));
    return make("li", {}, tag, make("span", {}, text, note && make("small", {}, note)), button);
  };
  return make("ul", { className: "entries" }, ...entries.map(row));
}

function paintMinutes() {
  const section = (set) => {
    const card = cards.get(set.id);
    const title = set.display || set.id;
    const place = card ? `${card.closest(".cohort").dataset.name} · ${set.revises ? card.dataset.kind : "Proposed set"}` : "Not in this review, and kept for later runs";
    const heading = make("h3", {}, card ? make("a", { href: `#${card.id}` }, title) : title);
    const kicker = make("p", { className: "kicker" }, place);
    return make("div", { className: "card" }, kicker, heading, entryList(entriesOf(set)));
  };
  const sets = decidedSets();
  one("#minutes").replaceChildren(...sets.map(section));
  const state = ledger.unsaved ? "Some changes are not yet saved as a file." : "";
  one("#saved").textContent = state || (sets.length ? "" : "Nothing has been decided yet.");
}

function paintTotals() {
  one("#decided").textContent = decidedSets().reduce((count, set) => count + entriesOf(set).length, 0) || "";
  one(".tools [data-do=save]").classList.toggle("primary", ledger.unsaved);
  one("#no-storage").hidden = ledger.stored;
}
