// Finding an item, by name or code, in every proposed, revised and current set of every cohort.
const MOST_ITEMS = 25;
const MOST_PLACES = 60;

const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
let searchable;

async function indexItems() {
  await Promise.all(all(".view[id$=-current]").map(unpack));
  const items = new Map();
  for (const row of all("[data-item]")) {
    const key = itemOf(row);
    if (!items.has(key)) items.set(key, { name: nameOf(row), words: new Set([key.split("|").at(-1)]), rows: [] });
    items.get(key).words.add(nameOf(row));
    items.get(key).rows.push(row);
  }
  return [...items.values()]
    .map((item) => ({ ...item, words: folded([...item.words].join(" ")) }))
    .sort((a, b) => a.name.localeCompare(b.name));
}

async function search(query) {
  const words = folded(query).split(/\s+/).filter(Boolean);
  const items = await (searchable ??= indexItems());
  const hits = words.length ? items.filter((item) => words.every((word) => item.words.includes(word))) : [];
  const more = hits.length > MOST_ITEMS ? ` The first ${MOST_ITEMS} are shown.` : "";
  const found = hits.length ? `Found ${plural(hits.length, "order")}` : "No set has an order";
  one("#found").textContent = words.length ? `${found} matching “${query.trim()}”.${more}` : "Type a name or a code.";
  one("#hits").replaceChildren(...hits.slice(0, MOST_ITEMS).map(hitCard));
}

function hitCard({ name, rows }) {
  const places = make("ul", { className: "entries" }, ...rows.slice(0, MOST_PLACES).map(hitRow));
  const more = rows.length > MOST_PLACES && make("button", { type: "button" }, `Show all ${rows.length}`);
  if (more) {
    more.addEventListener("click", () => {
      places.append(...rows.slice(MOST_PLACES).map(hitRow));
      one("a", places.children[MOST_PLACES]).focus();
      more.remove();
    });
  }
  return make("div", { className: "card" }, make("h3", {}, name), places, more);
}

function hitRow(row) {
  const card = row.closest("[data-kind]");
  row.id ||= `${card.id}-${row.dataset.item}-${all("[data-item]", card).indexOf(row)}`;
  const box = one(".box", row);
  const share = one(".need b", row)?.textContent;
  const facts = [
    one("#cohort") && card.closest(".cohort").dataset.name,
    "missing" in row.dataset && "not in the set, but often searched for beside it",
    row.matches(".edit") ? one(".tag", row).textContent : box && (box.matches(".on, :checked") ? "pre-ticked" : "unticked"),
    share && `needed by ${share} of its patients`,
    row.dataset.verdict === "reject" && "rejected",
  ];
  const tone = card.dataset.set ? "news" : "";
  const link = make("a", { href: `#${row.id}` }, one("[data-title-of], .title", card).textContent);
  return make(
    "li",
    {},
    make("span", {}, make("em", { className: `tag ${tone}` }, card.dataset.kind)),
    make("span", {}, link, make("small", {}, facts.filter(Boolean).join(" · "))),
  );
}
