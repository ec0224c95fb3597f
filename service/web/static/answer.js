// A result as tables and plots: its values with their errors and prices, and how they move with the data.

import { card, html, note } from "./dom.js";
import { entries, extent, label, numbers, rank } from "./entries.js";
import { errorBar, fitCard } from "./fit.js";
import { number } from "./format.js";
import { listing } from "./listing.js";
import { isWrittenOut, matrixCard } from "./matrix.js";
import { profileCard } from "./profile.js";
import { WITH_PRICES } from "./statuses.js";
import { isOnGrid, trajectoriesCard } from "./trajectories.js";

const MOST_MATRICES = 8;
// What an interior method leaves of a price that is zero.
const NO_PRICE = 1e-6;

const kept = (object, test) =>
  Object.fromEntries(Object.entries(object ?? {}).filter(([name, value]) => test(name, value)));
const mapped = (object, change) => Object.fromEntries(Object.entries(object ?? {}).map(change));

/**
 * `columns` are `[heading, answers by name, write]`, all of one shape. `write` gets its number and the row's first.
 * Rows are sorted by `order` of their numbers, and then single entries come before arrays.
 */
function valuesCard(title, columns, words, { describe = label, order = () => 0, isShown = () => true } = {}) {
  const rows = Object.keys(columns[0][1]).flatMap((name) =>
    Array.from(entries(columns.map(([, answers]) => answers?.[name])), ([place, ...values]) => ({
      name,
      place,
      values,
    })).filter(({ place }) => isShown(name, place)),
  );
  if (rows.length === 0) return null;
  rows.sort(
    (a, b) => order(a.values) - order(b.values) || Math.sign(a.place.length) - Math.sign(b.place.length),
  );
  const nameOf = ({ name, place }) => describe(name, place);
  const cells = (row) => [
    html("code", {}, nameOf(row)),
    ...columns.map(([, , write], k) =>
      write ? write(row.values[k], row.values[0]) : number(row.values[k], k ? 4 : 7),
    ),
  ];
  return card(
    title,
    listing(title, ["Name", ...columns.map(([heading]) => heading)], rows, cells, nameOf),
    note(words),
  );
}

function errorColumns(fit, confidence = 0.95) {
  if (!fit?.standard_errors) return [];
  const end = (side) => mapped(fit.intervals, ([name, interval]) => [name, interval?.[side]]);
  const interval = `${number(100 * confidence)}% interval`;
  const ends = fit.intervals
    ? [
        [`${interval}: from`, end("lower"), (value) => number(value, 6)],
        ["to", end("upper"), (value) => number(value, 6)],
      ]
    : [];
  return [
    ["Standard error", fit.standard_errors],
    ...ends,
    ...(fit.intervals ? [["", end("upper"), errorBar]] : []),
  ];
}

function variablesCard({ status, bound_multipliers, fit }, variables, errors) {
  const prices = Object.keys(variables).flatMap((name) => numbers(bound_multipliers[name]));
  const isPriced = WITH_PRICES.includes(status) && prices.some((price) => Math.abs(price) >= NO_PRICE);
  const columns = [
    ["Value", variables],
    ...errors,
    ...(isPriced ? [["Bound’s price", bound_multipliers]] : []),
  ];
  return valuesCard("Variables", columns, fit?.message) ?? (fit && card("Fit", note(fit.message)));
}

function constraintsCard({ status, constraints, multipliers }, [time, grid]) {
  const priced = WITH_PRICES.includes(status);
  const nameOf = (key) => (Array.isArray(constraints) ? `#${Number(key) + 1}` : key);
  const part = (pick) => mapped(constraints, ([key, row]) => [nameOf(key), pick(row, key)]);
  const slacks = part((row) => row.slack);
  const columns = [
    ["Value", part((row) => row.value)],
    ["Slack", slacks],
    ...(priced ? [["Price", part((_, key) => multipliers[key])]] : []),
  ];
  const timed = kept(slacks, (_, each) => isOnGrid(each, grid));
  const describe = (name, place) =>
    Object.hasOwn(timed, name)
      ? `${label(name, place.slice(0, -1))} at ${time} = ${number(grid[place.at(-1)], 4)}`
      : label(name, place);
  const isShown = (name, place) => !Object.hasOwn(timed, name) || isTightest(timed[name], place);
  const words = [
    priced
      ? "A price is the change in the objective per unit added to the limit."
      : "A negative slack is a violation, and the worst come first.",
    Object.keys(timed).length ? "What holds at all times is shown where its slack is least." : "",
  ];
  const order = ([, slack]) => (priced ? 0 : Math.min(slack ?? 0, 0));
  return valuesCard("Constraints", columns, words.join(" ").trim(), { describe, order, isShown });
}

const tightest = new WeakMap();

function isTightest(slacks, place) {
  const series = place.slice(0, -1).reduce((part, key) => part[key], slacks);
  if (!tightest.has(series)) tightest.set(series, Math.max(series.indexOf(extent(series)[0]), 0));
  return place.at(-1) === tightest.get(series);
}

function sensitivityCard([name, { objective, variables, message }]) {
  const changes = { ...(objective !== null && { "the objective": objective }), ...variables };
  const title = `Sensitivity to ${name}`;
  // The parameter's axes come last, and the objective has only those.
  const axes = rank(objective);
  const describe = (changed, place) =>
    `${label(changed, place.slice(0, place.length - axes))} by ${label(name, place.slice(place.length - axes))}`;
  return (
    valuesCard(title, [["Change per unit", changes]], message, { describe }) ?? card(title, note(message))
  );
}

const conflictCard = (names) =>
  card(
    "The conflict",
    listing("The conflict", ["Constraint"], names, (name) => [html("code", {}, name)]),
    note("Within the bounds these conflict, and cease to when any one is dropped."),
  );

const runawayCard = (ways) =>
  card(
    "Variables that run away",
    listing("Variables that run away", ["Name", "Runs off to"], Object.entries(ways), ([name, way]) => [
      html("code", {}, name),
      way === "+inf" ? "+∞" : "−∞",
    ]),
    note(
      "The objective keeps improving that way, so their values below mean nothing. Bound them, or simplify the model.",
    ),
  );

export function answerCards(result, request) {
  const { variables, values, sensitivities, fit, diagnostics } = result;
  const [time = []] = Object.entries(result.time ?? {});
  const isTimed = (name, each) =>
    Object.hasOwn(variables, name) ? request.variables?.[name]?.of : isOnGrid(each, time[1]);
  const all = { ...variables, ...values };
  const still = kept(all, (name, each) => !isTimed(name, each));
  const matrices = Object.entries(kept(still, (_, each) => rank(each) === 2)).slice(0, MOST_MATRICES);
  const errors = errorColumns(fit, request.report?.confidence);
  const isInMatrix = (name) =>
    !errors.length && matrices.some(([own, each]) => own === name && isWrittenOut(each));
  const listed = (answers) => kept(answers, (name) => Object.hasOwn(still, name) && !isInMatrix(name));
  const conflict = diagnostics.infeasibility?.irreducible;
  const together = (...cards) => cards.some(Boolean) && html("div", { class: "pair" }, cards);
  return [
    conflict && conflictCard(conflict),
    diagnostics.runaway && runawayCard(diagnostics.runaway),
    together(
      variablesCard(result, listed(variables), errors),
      ...matrices.map((each) => matrixCard(...each)),
      valuesCard("Definitions", [["Value", listed(values)], ...errors]),
      profileCard(still),
    ),
    time.length > 0 && trajectoriesCard(kept(all, isTimed), time),
    fit && fitCard(fit),
    constraintsCard(result, time),
    together(...Object.entries(sensitivities ?? {}).map(sensitivityCard)),
  ].filter(Boolean);
}
