// The words that head a run's answer.

import { html, note, withCode } from "./dom.js";
import { count, duration, number } from "./format.js";
import { badge, WITHOUT_OBJECTIVE } from "./statuses.js";

export const statusOf = ({ job, rows }) => job?.status ?? job?.state ?? (rows.length ? "running" : "queued");

export function verdict(run, request) {
  const { result, job } = run;
  const hasGoal = ["minimize", "maximize"].some((key) => (request[key] ?? null) !== null);
  const hasValue =
    hasGoal && !WITHOUT_OBJECTIVE.includes(result?.status) && Number.isFinite(result?.objective);
  const objective =
    hasValue &&
    html("span", { class: "objective" }, "objective ", html("b", {}, number(result.objective, 9)));
  const isClaim = ["optimal", "infeasible"].includes(result?.status) && result.scope;
  const scope = isClaim && html("span", { class: "scope muted" }, `a ${result.scope} claim`);
  return [
    html("h2", {}, badge(statusOf(run)), objective, scope),
    html("p", {}, withCode(result?.message ?? job?.error?.detail ?? "")),
    note(result?.certificate && certificate(result.certificate)),
    note(Number.isFinite(result?.bound) && bound(result)),
  ].filter(Boolean);
}

/** A bound is never rounded down. */
function roundedUp(distance) {
  const unit = 10 ** Math.floor(Math.log10(distance));
  return number(Math.ceil(distance / unit) * unit, 1);
}

function certificate({ kind, distance, reason }) {
  const about = kind === "proved" ? "" : "about ";
  const near = `within ${about}${roundedUp(distance)} of this point, relative to the variables’ sizes`;
  const where = distance ? near : "at this point";
  if (kind === "proved") return `Proved: an exact solution lies ${where}.`;
  return `Checked numerically: a solution lies ${where}, but there is no proof${reason ? `, as ${reason}` : ""}.`;
}

function bound({ bound: value, gap, sense }) {
  const rest = Number.isFinite(gap) ? `, which leaves a gap of ${number(100 * gap, 2)}%` : "";
  return `No point has an objective ${sense === "maximize" ? "above" : "below"} ${number(value, 9)}${rest}.`;
}

export function progress({ result, rows, job }) {
  if (result) {
    const work = result.nodes ? count(result.nodes, "node") : count(result.iterations, "iteration");
    return `${work} of ${result.method} in ${duration(result.seconds.total)}`;
  }
  if (job) return "";
  const row = rows.at(-1);
  if (!row) return "Waiting for a worker. On a new installation the first one takes a minute to start.";
  if ("nodes" in row) {
    const [best, limit] = [row.objective, row.bound].map((value) =>
      value === null ? "none yet" : number(value),
    );
    return `${count(row.nodes, "node")}, best ${best}, bound ${limit}, ${duration(row.seconds)}`;
  }
  return `Iteration ${row.iteration} of ${row.method}, objective ${number(row.objective)}, ${duration(row.seconds)}`;
}
