// What changes with time, drawn over it.

import { figure } from "./chart.js";
import { card, html, linkButton, note } from "./dom.js";
import { label } from "./entries.js";

const [MOST_LINES, FIRST_PLOTS] = [6, 8];

/** `[place, values]` of each of an answer's series, if its last axis is as long as the grid. */
function* seriesIn(values, length, place = []) {
  if (values === null || typeof values !== "object") return;
  if (Array.isArray(values) && (values[0] === null || typeof values[0] !== "object")) {
    if (values.length === length) yield [place, values];
  } else for (const [key, part] of Object.entries(values)) yield* seriesIn(part, length, [...place, key]);
}

export const isOnGrid = (values, grid) => Boolean(grid) && !seriesIn(values, grid.length).next().done;

export function trajectoriesCard(answers, [time, grid]) {
  const plots = Object.entries(answers).flatMap(([name, values]) => {
    const lines = [...seriesIn(values, grid.length)].map(([place, y]) => ({
      name: label(name, place),
      x: grid,
      y,
      line: true,
    }));
    return Array.from({ length: Math.ceil(lines.length / MOST_LINES) }, (_, k) => {
      const some = lines.slice(k * MOST_LINES, (k + 1) * MOST_LINES);
      return () => figure(`${some.length > 1 ? name : some[0].name} over time`, [time, name], some);
    });
  });
  if (plots.length === 0) return null;
  const drawn = html("div", { class: "plots" });
  const showMore = () => {
    drawn.append(...plots.splice(0, FIRST_PLOTS).map((draw) => draw()));
    more.hidden = plots.length === 0;
  };
  const more = linkButton("Show more plots", showMore);
  showMore();
  return card(
    "Over time",
    drawn,
    html("div", {}, more),
    note("“Save the variables”, below, gives the numbers."),
  );
}
