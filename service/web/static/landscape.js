// A problem in two variables as a map: contours, the feasible set and the path that a method took.

import { legend, linearAxis, pathThrough, plot } from "./axes.js";
import { html, svg } from "./dom.js";

const MOST_DOTS = 60;

/** `paths` hold `{style, points}`, and `answer` is the point returned, if there is one yet. */
export function drawLandscape(figure, map, paths, answer) {
  figure.hidden = !map;
  if (!map) return;
  const [horizontal, vertical] = map.axes.map(({ name, low, high }) => linearAxis(name, [low, high]));
  const start = paths[0]?.points[0] ?? map.start;
  const caption = map.bands.length ? "The objective: bluer is better" : "The feasible set";
  figure.replaceChildren(
    html("figcaption", {}, caption),
    plot(caption, horizontal, vertical, (x, y) => {
      const place = ([first, second]) => [x(first), y(second)];
      return [
        ...terrain(map, (lines) => lines.map((line) => pathThrough(line.map(place))).join("")),
        ...paths.map(({ style, points }) => route(style, points.map(place))),
        start && marker("start", place(start)),
        answer && marker("answer", place(answer)),
      ];
    }),
    legend(
      [
        map.boundaries.length && ["boundary", "constraint"],
        map.infeasible.length && ["infeasible-sample", "not feasible"],
        paths.length === 1 && paths[0].points.length && [paths[0].style, "path"],
      ].filter(Boolean),
    ),
  );
}

function terrain(map, outline) {
  const hatching = svg(
    "pattern",
    { id: "hatching", width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
    svg("rect", { width: 6, height: 6 }),
    svg("path", { d: "M3 0V6" }),
  );
  const shade = (index) => 0.04 + 0.62 * (1 - index / map.bands.length) ** 1.5;
  return [
    hatching,
    ...map.bands.map((band, index) =>
      svg("path", { class: "band", "fill-opacity": shade(index), d: outline(band) }),
    ),
    svg("path", { class: "infeasible", fill: "url(#hatching)", d: outline(map.infeasible) }),
    ...map.boundaries.map(({ name, lines }) =>
      svg("path", { class: "boundary", d: outline(lines) }, svg("title", {}, name)),
    ),
  ];
}

const route = (style, points) =>
  svg(
    "g",
    { class: style },
    svg("path", { d: pathThrough(points) }),
    points
      .slice(0, MOST_DOTS)
      .filter(([x, y]) => Number.isFinite(x + y))
      .map(([cx, cy]) => svg("circle", { cx, cy, r: 2.2 })),
  );

const marker = (name, [x, y]) =>
  svg(
    "g",
    { class: `marker ${name}`, transform: `translate(${x} ${y})` },
    svg("circle", { r: 5 }),
    svg("text", { y: -10 }, name),
  );
