// A fit's error bars, data, curve and residuals.

import { figure } from "./chart.js";
import { html, svg } from "./dom.js";

/** An interval round a value, to a scale on which the upright line is zero. */
export function errorBar(upper, value) {
  if (!Number.isFinite(upper)) return "";
  const lower = 2 * value - upper;
  const [low, high] = [Math.min(lower, 0), Math.max(upper, 0)];
  const x = (at) => 4 + (72 * (at - low)) / (high - low || 1);
  const words = lower <= 0 && upper >= 0 ? "The interval holds zero" : "The interval leaves out zero";
  return svg(
    "svg",
    { class: "error-bar", width: 80, height: 14, role: "img", "aria-label": words },
    svg("title", {}, words),
    svg("path", { class: "zero", d: `M${x(0)} 0V14` }),
    svg(
      "g",
      { class: "series series-0" },
      svg("path", { d: `M${x(lower)} 3v8m0-4H${x(upper)}m0-4v8` }),
      svg("circle", { cx: x(value), cy: 7, r: 2.5 }),
    ),
  );
}

export function fitCard({ data, residuals }) {
  if (!residuals) return null;
  const [x, across] = data ? [data.x, data.x_name] : [[...residuals.keys()], "row"];
  const fitted = data?.curve ? { ...data.curve, line: true } : { x, y: data?.fitted, dots: true };
  const series = [
    { name: "data", x, y: data?.y, dots: true },
    { name: "fit", ...fitted },
  ];
  return html(
    "section",
    { class: "card", "aria-label": "Fit" },
    html(
      "div",
      { class: "plots" },
      data && figure("Data and fit", [across, data.y_name], series),
      figure("Residuals", [across, "residual"], [{ x, y: residuals, dots: true }], { zero: true }),
    ),
  );
}
