// A table of any length, which shows its first rows and says how many more there are.

import { html, linkButton, table } from "./dom.js";

const [FIRST_ROWS, MORE_ROWS] = [20, 200];

/** `cells` makes an item's row when that is shown. With `nameOf`, a long table can be searched. */
export function listing(title, headings, items, cells, nameOf) {
  const [body, tally] = [
    html("div", { class: "scroll", tabindex: 0 }),
    html("span", { "aria-live": "polite" }),
  ];
  let [found, shown] = [items, FIRST_ROWS];
  const draw = () => {
    body.replaceChildren(table(headings, found.slice(0, shown).map(cells)));
    const [seen, all] = [Math.min(shown, found.length), found.length].map((each) =>
      each.toLocaleString("en"),
    );
    tally.textContent = `${seen} of ${all} rows`;
    more.hidden = shown >= found.length;
  };
  const showMore = () => {
    shown += MORE_ROWS;
    draw();
  };
  const search = ({ target }) => {
    const text = target.value.trim().toLowerCase();
    [found, shown] = [
      text ? items.filter((item) => nameOf(item).toLowerCase().includes(text)) : items,
      FIRST_ROWS,
    ];
    draw();
  };
  const more = linkButton("Show more", showMore);
  const finder =
    nameOf &&
    html("input", {
      type: "search",
      placeholder: "Find a name",
      "aria-label": `Find in ${title}`,
      oninput: search,
    });
  draw();
  const footer = items.length > FIRST_ROWS && html("div", { class: "bar muted" }, tally, more, finder);
  return html("div", { class: "listing", role: "group", "aria-label": title }, body, footer);
}
