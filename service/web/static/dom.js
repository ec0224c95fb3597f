// Building elements. Children that are strings become text nodes, so no one's text is read as markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const linkButton = (words, onclick, label) =>
  html("button", { type: "button", class: "link", "aria-label": label, onclick }, words);

export const card = (title, ...content) =>
  html("section", { class: "card" }, html("h2", {}, title), ...content);

/** Messages quote names in backticks. */
export const withCode = (message) =>
  message.split(/`([^`]+)`/).map((part, index) => (index % 2 ? html("code", {}, part) : part));

export const note = (words) => words && html("p", { class: "muted" }, withCode(words));

export const table = (headings, rows) =>
  html(
    "table",
    {},
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        headings.map((heading) => html("th", { scope: "col" }, heading)),
      ),
    ),
    html(
      "tbody",
      {},
      rows.map((cells) =>
        html(
          "tr",
          {},
          cells.map((cell) => html("td", {}, cell)),
        ),
      ),
    ),
  );

export function download(filename, content) {
  const href = URL.createObjectURL(new Blob([content]));
  html("a", { href, download: filename }).click();
  URL.revokeObjectURL(href);
}
