// An answer with two axes: a shaded table with its labels, or a heat map where that would not fit.

import { html, note, table } from "./dom.js";
import { extent, numbers } from "./entries.js";
import { number, shortened } from "./format.js";

const [MOST_ROWS, MOST_COLUMNS] = [40, 12];
const [MOST_PIXELS, MOST_LABELS] = [250, 5];
const [ABOVE, BELOW] = ["0 114 178", "213 94 0"];

export function matrixCard(name, values) {
  const rows = Object.keys(values);
  const columns = [...new Set(Object.values(values).flatMap(Object.keys))];
  const [low, high] = extent(numbers(values));
  // Shades begin at zero if that is among the values, and else at the end nearest to it.
  const base = Math.min(Math.max(low, 0), high);
  const reach = Math.max(high - base, base - low, 1e-6 * Math.abs(base), Number.MIN_VALUE);
  const scale = { low, high, base };
  scale.colour = (value, strength = 1) =>
    `rgb(${value < 0 ? BELOW : ABOVE} / ${Number.isFinite(value) ? (strength * Math.abs(value - base)) / reach : 0})`;
  const fits = isWrittenOut(values);
  return html(
    "section",
    { class: "card matrix" },
    html("h2", {}, html("code", {}, name)),
    html(
      "div",
      { class: "scroll", tabindex: 0, role: "group", "aria-label": name },
      (fits ? shadedTable : heatMap)(values, rows, columns, scale),
    ),
    !fits && note(`${rows.length} rows and ${columns.length} columns. The table of values has each entry.`),
  );
}

/** Whether `matrixCard` writes out every entry. */
export const isWrittenOut = (values) =>
  Object.keys(values).length <= MOST_ROWS &&
  new Set(Object.values(values).flatMap(Object.keys)).size <= MOST_COLUMNS;

function shadedTable(values, rows, columns, { colour }) {
  const cell = (row, column) => {
    if (!Object.hasOwn(values[row], column)) return "";
    const value = values[row][column];
    const text = html("div", { title: value }, number(value, 6));
    text.style.background = colour(value, 0.4);
    return text;
  };
  return table(
    ["", ...columns],
    rows.map((row) => [row, ...columns.map((column) => cell(row, column))]),
  );
}

function heatMap(values, rows, columns, scale) {
  const { low, high, base, colour } = scale;
  const ramp = html("span", { class: "ramp" });
  const middle = `${colour(base)} ${(100 * (base - low)) / (high - low || 1)}%`;
  ramp.style.background = `linear-gradient(to right, ${colour(low)}, ${middle}, ${colour(high)})`;
  return html(
    "div",
    { class: "heat" },
    labelsAlong("rows", rows, "top"),
    picture(values, rows, columns, scale),
    labelsAlong("columns", columns, "left"),
    html("div", { class: "scale", "aria-label": "Scale" }, number(low), ramp, number(high)),
  );
}

function labelsAlong(kind, keys, side) {
  const count = Math.min(keys.length, MOST_LABELS);
  const labels = Array.from({ length: count }, (_, k) => {
    const place = Math.round((k * (keys.length - 1)) / (count - 1 || 1));
    const label = html("span", { title: keys[place] }, shortened(keys[place], 9));
    label.style[side] = `${(100 * (place + 0.5)) / keys.length}%`;
    return label;
  });
  return html("div", { class: kind }, labels);
}

/** Where entries share a pixel, it shows the one that stands out most. */
function picture(values, rows, columns, { base, colour }) {
  const [width, height] = [columns, rows].map((keys) => Math.min(keys.length, MOST_PIXELS));
  const pixels = new Float64Array(width * height).fill(NaN);
  rows.forEach((row, y) => {
    columns.forEach((column, x) => {
      const place = Math.floor((y * height) / rows.length) * width + Math.floor((x * width) / columns.length);
      const value = values[row][column] ?? NaN;
      if (Number.isNaN(pixels[place]) || Math.abs(value - base) > Math.abs(pixels[place] - base))
        pixels[place] = value;
    });
  });
  const canvas = html("canvas", { width, height, role: "img", "aria-label": "Heat map" });
  const context = canvas.getContext("2d");
  pixels.forEach((value, place) => {
    context.fillStyle = colour(value);
    context.fillRect(place % width, Math.floor(place / width), 1, 1);
  });
  return canvas;
}
