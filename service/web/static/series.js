// A batch's outcomes: over a parameter's values, over any scenarios, or from random starts.

import { figure } from "./chart.js";
import { html, withCode } from "./dom.js";
import { count, number } from "./format.js";
import { listing } from "./listing.js";
import { badge, SOLVED, wordsFor } from "./statuses.js";

/** What varies: `{title, across, values}`. */
function subjectOf({ outcomes }) {
  const places = outcomes.map(({ index }) => index + 1);
  if (outcomes.every((each) => "start_seed" in each))
    return { title: "Random starts", across: "start", values: places };
  const names = [...new Set(outcomes.flatMap(({ parameters }) => Object.keys(parameters ?? {})))];
  const values = outcomes.map(({ parameters }) => parameters?.[names[0]]);
  if (names.length === 1 && values.every(Number.isFinite))
    return { title: `Sweep of ${names[0]}`, across: names[0], values, isSweep: true };
  return { title: "Scenarios", across: "scenario", values: places };
}

export function seriesHeading(batch) {
  const { state, outcomes } = batch;
  const unsolved = outcomes.filter(({ status }) => !SOLVED.includes(status));
  const others = [
    ...Map.groupBy(unsolved, (each) =>
      wordsFor(each.status ?? each.state)
        .toLowerCase()
        .replace("…", ""),
    ),
  ];
  const tally = others.map(([words, some]) => `, ${some.length} ${words}`).join("");
  return [
    html("h2", {}, badge(state), subjectOf(batch).title),
    html("p", {}, `${outcomes.length - unsolved.length} of ${outcomes.length} solved${tally}.`),
  ];
}

export function seriesCards(batch) {
  const { outcomes, solutions } = batch;
  const { across, values, isSweep } = subjectOf(batch);
  const y = outcomes.map(({ status, objective }) => (SOLVED.includes(status) ? objective : null));
  const link = (job, text) => html("a", { href: `#job=${job}` }, text);
  const outcomeRow = ({ index, job, state, status, error }) => [
    link(job, number(values[index], 12)),
    error ? html("span", { class: "wraps" }, withCode(error.detail)) : wordsFor(status ?? state),
    number(y[index], 9),
  ];
  const solutionRow = ([k, each]) => [
    link(each.job, k + 1),
    number(each.objective, 9),
    count(each.count, "start"),
  ];
  const plot = figure(
    `The objective by ${across}`,
    [across, "objective"],
    [{ x: values, y, dots: true, line: isSweep }],
  );
  return [
    html(
      "section",
      { class: "card", "aria-label": "Many solves" },
      html(
        "div",
        { class: "plots" },
        y.some(Number.isFinite) && plot,
        solutions.length > 0 &&
          listing(
            "Solutions",
            ["Solution", "Objective", "Reached from"],
            [...solutions.entries()],
            solutionRow,
          ),
        listing("Outcomes", [across, "Outcome", "Objective"], outcomes, outcomeRow),
      ),
    ),
  ];
}
