// Lines and dots on linear axes that fit them.

import { AREA, legend, linearAxis, pathThrough, plot, thinned } from "./axes.js";
import { html, svg } from "./dom.js";
import { extent } from "./entries.js";
import { shortened } from "./format.js";

const LONGEST_NAME = 9;

/** `names` label the places 0, 1, … */
function axis(title, values, names) {
  const [low, high] = extent(values);
  const margin = Math.max(0.05 * (high - low), 1e-11 * Math.abs(high)) || 1;
  const range = low < high ? [low - margin, high + margin] : low === high ? around(low) : [0, 1];
  const linear = linearAxis(title, range, values.every(Number.isInteger) ? 1 : 0);
  return names ? { ...linear, title, label: (place) => shortened(names[place] ?? "", LONGEST_NAME) } : linear;
}

const around = (value) => [-1, 1].map((side) => value + side * Math.max(1, Math.abs(value) / 10));

function marks({ x: xs, y: ys, line, dots }, index, x, y) {
  const points = thinned(xs.map((value, k) => [x(value), y(ys[k] ?? NaN)]));
  const shown = dots ? points.filter(([, height]) => Number.isFinite(height)) : [];
  return svg(
    "g",
    { class: `series series-${index}` },
    line && svg("path", { d: pathThrough(points) }),
    shown.map(([cx, cy]) => svg("circle", { cx, cy, r: shown.length > 200 ? 1.4 : 3 })),
  );
}

/** A series is `{x, y, line, dots, name}`. `zero` draws that level, and `names` label the horizontal axis. */
export function chart(description, [across, up], series, { zero = false, names: places } = {}) {
  const all = (key) => series.flatMap((each) => each[key]);
  const vertical = axis(up, zero ? [0, ...all("y")] : all("y"));
  const drawing = plot(description, axis(across, all("x"), places), vertical, (x, y) => [
    zero && svg("path", { class: "grid", d: `M${AREA.left} ${y(0)}H${AREA.right}` }),
    ...series.map((each, index) => marks(each, index, x, y)),
  ]);
  const names = series.map(({ name, line }, index) => [`series series-${index} ${line ? "" : "dots"}`, name]);
  return series.length > 1 ? [drawing, legend(names)] : [drawing];
}

export const figure = (caption, ...rest) =>
  html("figure", {}, html("figcaption", {}, caption), chart(caption, ...rest));
