// The script's files share one module scope, in the order that page.py lists them.
const data = JSON.parse(document.getElementById("data").textContent);

const one = (selector, within = document) => within.querySelector(selector);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const copyOf = (template) => template.content.cloneNode(true);
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// Strings become text nodes, so no name or comment is ever read as markup.
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

let messageTimer;
function tell(sentence) {
  one("#message").textContent = sentence;
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => one("#message").replaceChildren(), 9000);
}

const unpacking = new WeakMap();
function unpack(within) {
  const inflate = async (stub) => {
    const bytes = Uint8Array.from(atob(stub.dataset.packed), (character) => character.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    stub.outerHTML = await new Response(stream).text();
  };
  const once = (stub) => unpacking.get(stub) ?? unpacking.set(stub, inflate(stub)).get(stub);
  return Promise.all(all("[data-packed]", within).map(once));
}
