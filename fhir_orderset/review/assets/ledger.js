// The decisions, in the form of the decision file. The browser keeps them under this result's fingerprint.
const STORAGE_KEY = `fhir-orderset:${data.fingerprint}`;
const VERDICTS = ["accept", "reject", "on", "off"];

const ledger = { sets: new Map(), unsaved: false, stored: true, onChange() {} };

const undecided = () => ({ title: null, comment: "", verdict: null, lines: [] });
const isDecided = (set) => Boolean(set.title || set.comment || set.verdict || set.lines.length);
const decidedSets = () => [...ledger.sets.values()].filter(isDecided);
const lineOf = (set, item) => set.lines.find((line) => line.item === item);
const asFile = () => ({ format: data.format, sets: decidedSets() });

function startLedger() {
  const keys = (numbers) => numbers.map((number) => data.items[number]);
  const blank = (set) => ({ ...set, on: keys(set.on), off: keys(set.off), ...undecided() });
  ledger.sets = new Map(data.sets.map((set) => [set.id, blank(set)]));
  const kept = recall();
  ledger.unsaved = kept?.unsaved ?? false;
  merge(kept?.sets ?? data.decided);
}

function recall() {
  let text = null;
  try {
    text = localStorage.getItem(STORAGE_KEY);
  } catch {
    ledger.stored = false;
  }
  try {
    return text && { sets: checked(JSON.parse(text)), unsaved: JSON.parse(text).unsaved };
  } catch {
    return null;
  }
}

function changed({ set, unsaved = true } = {}) {
  ledger.unsaved = unsaved;
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify({ ...asFile(), unsaved }));
    ledger.stored = true;
  } catch {
    ledger.stored = false;
  }
  ledger.onChange(set);
}

function decide(set, item, change) {
  const line = { item, verdict: null, comment: "", display: "", ...lineOf(set, item), ...change };
  const at = set.lines.findIndex((other) => other.item === item);
  set.lines.splice(at < 0 ? set.lines.length : at, 1, ...(line.verdict || line.comment ? [line] : []));
}

// What comes in wins where both speak, so the files of several reviewers can be loaded in turn.
function merge(sets) {
  for (const given of sets) {
    const { id, cohort, on = [], off = [], display = "", revises = null } = given;
    if (!ledger.sets.has(id)) {
      ledger.sets.set(id, { id, cohort, display, revises, on, off, ...undecided() });
    }
    const set = ledger.sets.get(id);
    set.title = given.title || set.title;
    set.verdict = given.verdict ?? set.verdict;
    set.comment = joined(set.comment, given.comment);
    for (const { item, verdict, comment, display } of given.lines ?? []) {
      const own = lineOf(set, item);
      decide(set, item, {
        verdict: verdict ?? own?.verdict ?? null,
        comment: joined(own?.comment, comment),
        display: own?.display || display || "",
      });
      if (verdict && !set.on.includes(item) && !set.off.includes(item)) {
        if (on.includes(item)) set.on.push(item);
        else if (off.includes(item)) set.off.push(item);
      }
    }
  }
}

function joined(own = "", given = "") {
  if (given.includes(own)) return given;
  return own.includes(given) ? own : `${own}\n${given}`;
}

function checked(file) {
  if (file?.format > data.format) throw new Error("It was saved by a newer version of fhir-orderset.");
  const isText = (value) => typeof value === "string";
  const isListOf = (test, values = []) => Array.isArray(values) && values.every(test);
  const areTexts = (...values) => values.every((value) => value === undefined || isText(value));
  const isLine = (line) =>
    isText(line?.item) && areTexts(line.comment, line.display) && VERDICTS.includes(line.verdict ?? "accept");
  const isSet = (set) =>
    isText(set?.id) &&
    isText(set.cohort) &&
    areTexts(set.title ?? "", set.revises ?? "", set.comment, set.display) &&
    ["accept", "reject"].includes(set.verdict ?? "accept") &&
    isListOf(isText, set.on) &&
    isListOf(isText, set.off) &&
    isListOf(isLine, set.lines);
  if (file?.format !== data.format || !file.sets || !isListOf(isSet, file.sets)) {
    throw new Error("It is not a decision file saved by this page.");
  }
  return file.sets;
}

function saveFile() {
  // Half of a pasted emoji is valid in JavaScript, and not in UTF-8.
  const whole = (key, value) => (typeof value === "string" ? (value.toWellFormed?.() ?? value) : value);
  const blob = new Blob([JSON.stringify(asFile(), whole, 1), "\n"], { type: "application/json" });
  const link = make("a", { href: URL.createObjectURL(blob), download: "decisions.json" });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  changed({ unsaved: false });
  tell("Saved as decisions.json. Send it to whoever runs fhir-orderset.");
}

// A file from an earlier run accepted the set as it was then, and not what has been added to it since.
function asFarAsReviewed(given) {
  const [own, card] = [ledger.sets.get(given.id), cards.get(given.id)];
  if (given.verdict !== "accept" || !card) return given;
  const { on = [], off = [], lines = [] } = given;
  const defaultIn = (set, item) => (set.on.includes(item) ? "on" : set.off.includes(item) ? "off" : null);
  const open = rowsOf(card).filter((row) => !lineOf({ lines }, itemOf(row))?.verdict);
  const listed = on.length + off.length > 0;
  const seen = open.filter((row) => listed && defaultIn({ on, off }, itemOf(row)) === defaultIn(own, itemOf(row)));
  if (seen.length === open.length && listed === Boolean(own.on.length + own.off.length)) return given;
  const accepted = seen.map((row) => ({ item: itemOf(row), verdict: "accept", display: nameOf(row) }));
  return { ...given, verdict: null, lines: [...lines, ...accepted] };
}

async function loadFile(file) {
  let sets;
  try {
    sets = checked(await file.text().then(JSON.parse).catch(() => null)).map(asFarAsReviewed);
  } catch (error) {
    return tell(`${file.name} was not loaded. ${error.message}`);
  }
  const differ = (own, given) => Boolean(own?.verdict && given.verdict && own.verdict !== given.verdict);
  const clashes = (set, own = ledger.sets.get(set.id)) =>
    own ? [differ(own, set), ...(set.lines ?? []).map((line) => differ(lineOf(own, line.item), line))] : [];
  const replaced = sets.flatMap((set) => clashes(set)).filter(Boolean).length;
  merge(sets);
  changed();
  const overruled = replaced ? ` The file overruled ${plural(replaced, "decision")} taken here.` : "";
  tell(`Loaded the decisions on ${plural(sets.length, "set")}.${overruled}`);
}
