// The frame that all plots share: scales, ticks, grid lines and the legend.

import { html, svg } from "./dom.js";
import { number } from "./format.js";

const [WIDTH, HEIGHT] = [400, 290];
export const AREA = { left: 66, right: WIDTH - 14, top: 8, bottom: HEIGHT - 40 };

const scale =
  ([from, to], start, end) =>
  (value) =>
    start + ((value - from) / (to - from)) * (end - start);

/** About `most` round numbers between two ends, no closer together than `least`. */
export function ticks([from, to], most = 6, least = 0) {
  const rough = Math.max((to - from) / most, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
}

const LONGEST_LABEL = 7;
const MOST_POINTS = 2000;

/** Where its ticks' labels would not fit, they are counted from an offset or in a unit, as the title then says. */
export function linearAxis(title, range, least = 0) {
  const marks = ticks(range, 6, least);
  const step = marks.length > 1 ? marks[1] - marks[0] : range[1] - range[0];
  const power = Math.floor(Math.log10(step) + 1e-6);
  const rounded = (value) => Math.round(value / 10 ** power) * 10 ** power;
  const counted = (offset, unit) => (value) => number(rounded(value - offset) / unit, 14);
  const fits = (label) =>
    marks.every((value) => label(value).length <= LONGEST_LABEL && !label(value).includes("e"));
  const unit = 10 ** (3 * Math.floor(power / 3));
  const ways = [
    [0, 1],
    [0, unit],
    [rounded(marks[0]), 1],
    [rounded(marks[0]), unit],
  ];
  const [offset, divisor] = ways.find((way) => fits(counted(...way))) ?? ways.at(-1);
  const shifted = offset ? `${title} ${offset < 0 ? "+" : "−"} ${number(Math.abs(offset), 14)}` : title;
  const words = divisor === 1 ? shifted : `${shifted}, in units of ${number(divisor, 1)}`;
  return { title: words, range, ticks: marks, label: counted(offset, divisor) };
}

/** Of very many points, the lowest and highest of each stretch, so that no peak is lost. */
export function thinned(points) {
  const stride = Math.ceil((2 * points.length) / MOST_POINTS);
  if (stride <= 2) return points;
  return Array.from({ length: Math.ceil(points.length / stride) }, (_, k) => {
    const stretch = points.slice(k * stride, (k + 1) * stride);
    const sorted = stretch.filter(([, y]) => Number.isFinite(y)).sort(([, a], [, b]) => a - b);
    return stretch.filter((point) => point === sorted[0] || point === sorted.at(-1));
  }).flat();
}

/** An axis is `{range, ticks, label, title}`. `draw` gets the two scales and returns what goes inside. */
export function plot(description, horizontal, vertical, draw) {
  const x = scale(horizontal.range, AREA.left, AREA.right);
  const y = scale(vertical.range, AREA.bottom, AREA.top);
  const box = { x: AREA.left, y: AREA.top, width: AREA.right - AREA.left, height: AREA.bottom - AREA.top };
  const middle = { x: box.x + box.width / 2, y: box.y + box.height / 2 };
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": description },
    horizontal.ticks.map((value) =>
      svg("text", { x: x(value), y: AREA.bottom + 16 }, horizontal.label(value)),
    ),
    vertical.ticks.map((value) =>
      svg("text", { class: "vertical", x: AREA.left - 6, y: y(value) + 4 }, vertical.label(value)),
    ),
    svg("text", { x: middle.x, y: HEIGHT - 6 }, horizontal.title),
    svg("text", { transform: `translate(11 ${middle.y}) rotate(-90)` }, vertical.title),
    // A nested viewport clips whatever leaves the axes.
    svg("svg", { ...box, viewBox: Object.values(box).join(" ") }, draw(x, y)),
    svg("rect", { ...box, class: "frame" }),
  );
}

/** Path data through points; a point that is not finite breaks the line. */
export function pathThrough(points) {
  let command = "M";
  const steps = points.map(([x, y]) => {
    const step = Number.isFinite(x + y) ? `${command}${x.toFixed(1)} ${y.toFixed(1)}` : "";
    command = step ? "L" : "M";
    return step;
  });
  return steps.join("");
}

/** Entries are `[class, label]`; the class styles a short sample of the line. */
export const legend = (entries) =>
  html(
    "ul",
    { class: "legend" },
    entries.map(([style, label]) =>
      html(
        "li",
        {},
        svg(
          "svg",
          { width: 20, height: 10, "aria-hidden": true },
          svg("path", { class: style, d: "M1 5H19" }),
        ),
        label,
      ),
    ),
  );
