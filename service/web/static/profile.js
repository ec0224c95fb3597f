// A long array of the answer, drawn against its labels if those are numbers, such as years, and else in order.

import { chart } from "./chart.js";
import { html } from "./dom.js";
import { numbers, rank } from "./entries.js";

const SHORTEST = 12;

export function profileCard(answers) {
  const names = Object.keys(answers).filter(
    (name) => rank(answers[name]) === 1 && numbers(answers[name]).length >= SHORTEST,
  );
  if (names.length === 0) return null;
  const redraw = () => figure.lastChild.replaceWith(profile(choice.value, answers[choice.value]));
  const options = names.map((name) => new Option(name, name));
  const choice = html("select", { "aria-label": "Variable to draw", onchange: redraw }, options);
  const figure = html(
    "figure",
    {},
    html("figcaption", {}, "The answer for ", choice),
    profile(names[0], answers[names[0]]),
  );
  return html("section", { class: "card plotted" }, figure);
}

function profile(name, values) {
  const labels = Object.keys(values);
  const isNumeric = labels.every((label) => label.trim() && Number.isFinite(Number(label)));
  if (isNumeric) labels.sort((a, b) => a - b);
  const [x, y] = [isNumeric ? labels.map(Number) : [...labels.keys()], labels.map((label) => values[label])];
  const across = Array.isArray(values) ? "index" : "label";
  const series = { x, y, line: isNumeric, dots: across === "label" };
  return chart(`${name} against its ${across}`, [across, name], [series], { names: !isNumeric && labels })[0];
}
