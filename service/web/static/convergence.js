// How a solve closes in: its residuals on a logarithmic axis, and the two ends of a search.

import { AREA, legend, pathThrough, plot, thinned, ticks } from "./axes.js";
import { chart } from "./chart.js";
import { html, svg } from "./dom.js";

const RESIDUALS = ["feasibility", "stationarity", "complementarity"];
// Rounding error hides anything smaller, and an exact zero has no logarithm.
const LOWEST_EXPONENT = -16;
const MOST_DOTS = 60;

const exponent = (value) => (Number.isFinite(value) ? Math.max(LOWEST_EXPONENT, Math.log10(value)) : NaN);
const powerOfTen = (power) => [
  "10",
  svg("tspan", { dy: -5, class: "exponent" }, String(power).replace("-", "−")),
];

export function drawResiduals(figure, rows) {
  const line = (name) => ({ name, points: rows.map((row) => [row.iteration, exponent(row[name])]) });
  if (rows.some((row) => "nodes" in row))
    return draw(figure, "Distance from the bound", "relative gap", [line("gap")]);
  const series = RESIDUALS.map(line);
  // Traces that were stored before rows had an `attempt` show a restart only by a change of method.
  const attempt = (row) => row.attempt ?? row.method;
  const restarts = rows.filter((row, k) => k > 0 && attempt(row) !== attempt(rows[k - 1]));
  draw(figure, "Distance from a solution", "residual", series, restarts);
}

/** A search's best value and its bound. Each holds until the next row, so they are drawn as steps. */
export function drawBounds(figure, rows) {
  const searched = rows.filter((row) => "nodes" in row);
  figure.hidden = !searched.some(({ objective, bound }) => Number.isFinite(objective ?? bound));
  if (figure.hidden) return;
  const x = searched.flatMap(({ seconds }) => [seconds, seconds]).slice(1);
  const steps = (name, key) => {
    const y = searched.flatMap((row) => [row[key], row[key]]).slice(0, -1);
    return { name, x, y, line: true, dots: searched.length < 5 };
  };
  const caption = "The best value and its bound";
  const series = [steps("best value", "objective"), steps("bound", "bound")];
  figure.replaceChildren(
    html("figcaption", {}, caption),
    ...chart(caption, ["seconds", "objective"], series),
  );
}

export function drawComparison(figure, runs) {
  const worst = (row) => row.gap ?? Math.max(...RESIDUALS.map((name) => row[name] ?? NaN));
  const series = runs.map((run) => ({
    name: run.method,
    points: run.rows.map((row) => [row.iteration, exponent(worst(row))]),
  }));
  draw(figure, "Distance from a solution, by method", "largest residual", series);
}

function draw(figure, caption, title, series, restarts = []) {
  const points = series.flatMap((line) => line.points).filter(([, power]) => !Number.isNaN(power));
  figure.hidden = points.length === 0;
  if (figure.hidden) return;
  const last = points.reduce((most, [iteration]) => Math.max(most, iteration), 1);
  const low = points.reduce((least, [, power]) => Math.min(least, power), -8);
  const high = points.reduce((most, [, power]) => Math.max(most, power), 0);
  const range = [low - 0.6, high + 0.6];
  const vertical = { range, ticks: ticks(range, 10, 1), label: powerOfTen, title };
  const horizontal = {
    range: [-0.02 * last, 1.02 * last],
    ticks: ticks([0, last], 7, 1),
    label: String,
    title: "iteration",
  };
  figure.replaceChildren(
    html("figcaption", {}, caption),
    plot(caption, horizontal, vertical, (x, y) => [
      ...vertical.ticks.map((power) =>
        svg("path", { class: "grid", d: `M${AREA.left} ${y(power)}H${AREA.right}` }),
      ),
      ...restarts.map(({ iteration, method }) =>
        svg(
          "path",
          { class: "restart", d: `M${x(iteration)} ${AREA.top}V${AREA.bottom}` },
          svg("title", {}, `${method} from iteration ${iteration}`),
        ),
      ),
      ...series.map((line, index) =>
        curve(index, thinned(line.points.map(([k, power]) => [x(k), y(power)]))),
      ),
    ]),
    legend([
      ...series.map((line, index) => [`series series-${index}`, line.name]),
      ...(restarts.length ? [["restart", "restart"]] : []),
    ]),
  );
}

function curve(index, points) {
  const dots = points.length <= MOST_DOTS ? points.filter(([, y]) => Number.isFinite(y)) : [];
  return svg(
    "g",
    { class: `series series-${index}` },
    svg("path", { d: pathThrough(points) }),
    dots.map(([cx, cy]) => svg("circle", { cx, cy, r: 2.2 })),
  );
}
