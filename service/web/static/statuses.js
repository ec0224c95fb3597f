// What a result's status, or else its job's state, says.

import { html } from "./dom.js";

/** Elsewhere the multipliers are a method's working values, and no prices. */
export const WITH_PRICES = ["optimal", "near_optimal", "feasible"];
export const SOLVED = [...WITH_PRICES, "degenerate"];
export const WITHOUT_OBJECTIVE = ["infeasible", "unbounded"];

const VERDICTS = {
  optimal: ["good", "Optimal"],
  near_optimal: ["doubt", "Nearly optimal"],
  degenerate: ["doubt", "Degenerate"],
  feasible: ["doubt", "Feasible"],
  infeasible: ["bad", "Infeasible"],
  unbounded: ["bad", "Unbounded"],
  evaluation_error: ["bad", "Not defined"],
  iteration_limit: ["doubt", "Out of iterations"],
  time_limit: ["doubt", "Out of time"],
  stalled: ["doubt", "Stalled"],
  cancelled: ["doubt", "Cancelled"],
  failed: ["bad", "Failed"],
  queued: ["muted", "Waiting…"],
  running: ["muted", "Solving…"],
  finished: ["muted", "Finished"],
};

export const wordsFor = (status) => VERDICTS[status]?.[1] ?? status;

export const badge = (status) => html("span", { class: `badge ${VERDICTS[status]?.[0]}` }, wordsFor(status));
