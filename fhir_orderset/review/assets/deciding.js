// The controls on each set. They are added when a cohort is first shown, so a large page opens quickly.
const cards = new Map(all("[data-set]").map((card) => [card.dataset.set, card]));
const setOf = (element) => ledger.sets.get(element.closest("[data-set]").dataset.set);
const rowsOf = (card) => all("tr[data-item]", card);
const itemOf = (row) => data.items[row.dataset.item];
const nameOf = (row) => one("span", row).textContent;
const undecidedRows = (card) => rowsOf(card).filter((row) => !lineOf(setOf(card), itemOf(row))?.verdict);

const isTicked = (row) => row.dataset.verdict !== "reject" && one(".box", row).matches(".on, :checked");
const fellowsOf = (row) =>
  rowsOf(row.closest("table")).filter((other) => other !== row && row.dataset.oneOf && other.dataset.oneOf === row.dataset.oneOf);

function addControls(cohort) {
  for (const card of all("[data-set]:not(.live)", cohort)) {
    card.classList.add("live");
    rowsOf(card).forEach(addLineControls);
    card.append(copyOf(one("#set-controls")));
    addWholeControls(card);
    one("[data-field=title]", card).parentElement.hidden = !rowsOf(card).length;
    one(".actions", card).hidden = rowsOf(card).length < 2;
    one("[data-field=title]", card).placeholder = setOf(card).display;
    one("[data-field=comment]", card).placeholder = " ";
    paintSet(card);
  }
}

function addWholeControls(card) {
  one("header > div", card).append(copyOf(one("#whole-controls")));
  const { subject } = card.dataset;
  const words = subject === "question" ? ["Retire it", "Keep it"] : [`Accept the ${subject}`, `Reject the ${subject}`];
  all(".whole button", card).forEach((button, at) => {
    button.textContent = words[at];
    button.setAttribute("aria-label", `${words[at]}: ${setOf(card).display}`);
  });
}

function addLineControls(row) {
  const name = nameOf(row);
  const box = one(".box", row);
  if (!("fixed" in row.dataset)) {
    const defaultChecked = box.classList.contains("on");
    box.replaceWith(make("input", { type: "checkbox", className: "box", defaultChecked }));
    one(".box", row).setAttribute("aria-label", `Pre-tick ${name}`);
  }
  row.append(copyOf(one("#line-controls")));
  const subject = row.classList.contains("edit") ? `the edit to ${name}` : name;
  for (const button of all("button", row)) {
    button.setAttribute("aria-label", `${button.textContent || "Comment on"} ${subject}`);
  }
}

function paintSet(card) {
  const set = setOf(card);
  const rows = rowsOf(card);
  rows.forEach((row) => paintLine(row, lineOf(set, itemOf(row))));
  for (const row of rows.filter((row) => isTicked(row) && fellowsOf(row).some(isTicked))) {
    noteEffect(row, "Another line of this choice is pre-ticked too, so both would be ordered");
  }
  card.dataset.verdict = set.verdict ?? "";
  for (const verdict of ["accept", "reject"]) {
    one(`[data-do=${verdict}-whole]`, card).setAttribute("aria-pressed", set.verdict === verdict);
  }
  fill(one("[data-field=title]", card), set.title);
  fill(one("[data-field=comment]", card), set.comment);

  const cohort = card.closest(".cohort");
  const id = CSS.escape(set.id);
  all(`[data-title-of=${id}]`, cohort).forEach((title) => (title.textContent = set.title || set.display));
  const open = undecidedRows(card).length;
  for (const progress of [one(".progress", card), ...all(`[data-progress-of=${id}]`, cohort)]) {
    const byLine = rows.length ? `${rows.length - open} of ${plural(rows.length, "line")} decided` : "Undecided";
    const whole = card.dataset.subject === "question" ? { accept: "To retire", reject: "To keep" } : { accept: "Accepted", reject: "Rejected" };
    progress.textContent = whole[set.verdict] ?? byLine;
    progress.classList.toggle("done", Boolean(set.verdict || (rows.length && !open)));
  }

  const present = new Set(rows.map(itemOf));
  const gone = set.lines.filter((line) => !present.has(line.item)).map((line) => lineEntry(set, line));
  const heading = make("h4", {}, "Decided earlier, and no longer proposed");
  one(".earlier", card).replaceChildren(...(gone.length ? [heading, entryList(gone)] : []));
}

function paintLine(row, line) {
  const verdict = line?.verdict;
  if (verdict) row.dataset.verdict = verdict;
  else delete row.dataset.verdict;
  one("[data-do=accept]", row).setAttribute("aria-pressed", Boolean(verdict) && verdict !== "reject");
  one("[data-do=reject]", row).setAttribute("aria-pressed", verdict === "reject");
  all(".effect", row).forEach((effect) => effect.remove());
  const box = one("input.box", row);
  if (box) {
    box.checked = { on: true, off: false }[verdict] ?? box.defaultChecked;
    if (box.checked !== box.defaultChecked) {
      const cost = row.dataset.switch ? `; ${row.dataset.switch} per 100 stays` : "";
      noteEffect(row, `Changed to ${box.checked ? "pre-ticked" : "unticked"}${cost}`);
      if (box.checked && one(".high_alert", row)) noteEffect(row, "This pre-ticks a high-alert drug");
      if (box.checked && one(".flag.duplicate", row)) noteEffect(row, "This line duplicates another: check that both are wanted");
    }
  }
  const field = line?.comment ? commentField(row) : one("textarea", row);
  if (field) fill(field, line?.comment);
}

function noteEffect(row, words) {
  one("th", row).insertBefore(make("small", { className: "effect" }, words), one("textarea", row));
}

// A field that is being typed in keeps its spaces and its caret.
function fill(field, text) {
  if (field.value.trim() !== (text ?? "")) field.value = text ?? "";
}

function commentField(row) {
  if (!one("textarea", row)) {
    one("th", row).append(make("textarea", { rows: 1, placeholder: "Comment" }));
    one("textarea", row).setAttribute("aria-label", `Your comment on ${nameOf(row)}`);
  }
  return one("textarea", row);
}

function decideRows(rows, change) {
  rows.forEach((row) => decide(setOf(row), itemOf(row), { display: nameOf(row), ...change }));
  if (rows.length) changed({ set: setOf(rows[0]) });
}

const toggle = (verdict) => (button) =>
  decideRows([button.closest("tr")], { verdict: button.getAttribute("aria-pressed") === "true" ? null : verdict });
const settle = (verdict) => (button) => decideRows(undecidedRows(button.closest("[data-set]")), { verdict });
const toggleWhole = (verdict) => (button) => {
  const set = setOf(button);
  set.verdict = set.verdict === verdict ? null : verdict;
  changed({ set });
};

function tick(row, on) {
  const others = on ? fellowsOf(row).filter(isTicked) : [];
  decideRows(others, { verdict: "off" });
  decideRows([row], { verdict: on ? "on" : "off" });
  if (others.length) tell(`Unticked ${others.map(nameOf).join(" and ")}, since only one of this choice is ordered.`);
}

const ACTIONS = {
  "accept-whole": toggleWhole("accept"),
  "reject-whole": toggleWhole("reject"),
  accept: toggle("accept"),
  reject: toggle("reject"),
  "accept-rest": settle("accept"),
  "reject-rest": settle("reject"),
  comment: (button) => commentField(button.closest("tr")).focus(),
  save: saveFile,
  load: () => one("#file").click(),
};

document.addEventListener("click", ({ target }) => {
  const button = target.closest("[data-do]");
  if (button) ACTIONS[button.dataset.do](button);
});

document.addEventListener("input", ({ target }) => {
  if (!target.closest("[data-set]")) return;
  const row = target.closest("tr");
  if (target.type === "checkbox") return tick(row, target.checked);
  const text = target.value.trim();
  if (row) return decideRows([row], { comment: text });
  Object.assign(setOf(target), target.dataset.field === "title" ? { title: text || null } : { comment: text });
  changed({ set: setOf(target) });
});

one("#file").addEventListener("change", async ({ target }) => {
  for (const file of target.files) await loadFile(file);
  target.value = "";
});
