// The right-hand side of the page: the verdict, the answer and the plots of one run, several, or a series.

import { answerCards } from "./answer.js";
import { drawComparison, drawResiduals } from "./convergence.js";
import { diagnosticsCard } from "./diagnostics.js";
import { byId, html, table } from "./dom.js";
import { withCode } from "./faults.js";
import { count, duration, number } from "./format.js";
import { drawLandscape } from "./landscape.js";
import { drawProfile } from "./profile.js";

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
};
const WITHOUT_OBJECTIVE = ["infeasible", "unbounded"];

function badge({ job, rows }) {
  const waiting = ["muted", rows.length ? "Solving…" : "Starting…"];
  const [tone, words] = VERDICTS[job?.result?.status ?? job?.state] ?? waiting;
  return html("span", { class: `badge ${tone}` }, words);
}

export class Outcome {
  request = null;
  runs = [];
  series = null;
  map = null;
  #edited = false;
  #chosen = 0;
  #described;
  #frame = 0;

  show(request, runs, series = null) {
    for (const each of this.#work) each.leave();
    this.series = series;
    this.#edited = false;
    this.request = request;
    this.runs = runs;
    this.#chosen = 0;
    this.draw();
  }

  /** What is showing belongs to an earlier form of the problem. */
  outdate() {
    this.#edited = this.#work.length > 0;
    this.drawSoon();
  }

  get #work() {
    return this.series ? [this.series] : this.runs;
  }

  get isRunning() {
    return this.series?.isRunning || this.runs.some((run) => !run.job);
  }

  cancel() {
    return Promise.all(this.#work.map((each) => each.cancel()));
  }

  /** Rows may come by the thousand, so they are drawn once a frame. */
  drawSoon() {
    this.#frame ||= requestAnimationFrame(() => this.draw());
  }

  draw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    const { runs } = this;
    const run = runs[this.#chosen];
    if (runs.length > 1) drawComparison(byId("convergence"), runs);
    else drawResiduals(byId("convergence"), run?.rows ?? []);
    const paths = runs.map(({ rows }, index) => ({
      style: `series series-${runs.length > 1 ? index : 1}`,
      points: rows.flatMap((row) => (row.x ? [row.x] : [])),
    }));
    drawLandscape(byId("landscape"), this.map, paths, run?.point);
    byId("progress").textContent = run && !this.#edited ? progress(run) : "";
    byId("details").classList.toggle("stale", this.#edited);
    byId("cancel").hidden = !this.isRunning;
    this.#describe(run);
  }

  /** Words are rewritten only when they change, for the sake of screen readers and the keyboard's focus. */
  #describe(run) {
    const state = JSON.stringify([
      this.#chosen,
      this.#edited,
      this.series && [this.series.batch.id, this.series.batch.progress],
      this.runs.map(({ id, job, rows }) => [id, !job, !rows.length]),
    ]);
    if (state === this.#described) return;
    this.#described = state;
    const result = run?.result?.variables ? run.result : null;
    const heading = this.series?.heading ?? (run ? verdict(run, this.request) : welcome());
    const compares = this.runs.length > 1 && !this.#edited;
    byId("verdict").replaceChildren(...(this.#edited ? edited() : heading));
    byId("comparison").replaceChildren(...(compares ? [this.#comparison()] : []));
    drawProfile(byId("profile"), { ...result?.variables, ...result?.values });
    byId("answer").replaceChildren(...(this.series?.cards ?? (result ? answerCards(result) : [])));
    byId("diagnostics").replaceChildren(...(result ? [diagnosticsCard(run)] : []));
  }

  #comparison() {
    const choose = (index) => {
      this.#chosen = index;
      this.draw();
      byId("comparison").querySelector("[aria-pressed=true]").focus();
    };
    const rows = this.runs.map((run, index) => {
      const { method, result } = run;
      const attributes = {
        class: "link",
        "aria-pressed": index === this.#chosen,
        onclick: () => choose(index),
      };
      const figures = result
        ? [number(result.objective, 9), result.iterations, duration(result.seconds.solve)]
        : [];
      return [
        html("button", attributes, method),
        badge(run),
        ...[0, 1, 2].map((cell) => figures[cell] ?? ""),
      ];
    });
    return table(["Method", "Outcome", "Objective", "Iterations", "Time"], rows);
  }
}

const welcome = () => [
  html("h2", {}, "Ready"),
  html("p", { class: "muted" }, "Pick an example or write a problem, then press Solve or Ctrl+Enter."),
];

const edited = () => [
  html("h2", {}, html("span", { class: "badge muted" }, "Edited")),
  html("p", { class: "muted" }, "What is below belongs to the problem as it was. Press Solve for a new answer."),
];

function verdict(run, request) {
  const { result, job } = run;
  const goal = ["minimize", "maximize"].find((key) => request[key] != null);
  const value =
    goal &&
    !WITHOUT_OBJECTIVE.includes(result?.status) &&
    Number.isFinite(result?.objective) &&
    number(result.objective, 9);
  const objective = value && html("span", { class: "objective" }, "objective ", html("b", {}, value));
  const isClaim = ["optimal", "infeasible"].includes(result?.status) && result.scope;
  const scope = isClaim && html("span", { class: "scope muted" }, `a ${result.scope} claim`);
  const message = result?.message ?? job?.error?.detail ?? "";
  return [html("h2", {}, badge(run), objective, scope), html("p", {}, withCode(message))];
}

function progress({ result, rows, job }) {
  if (result) {
    const work = result.nodes ? count(result.nodes, "node") : count(result.iterations, "iteration");
    return `${work} of ${result.method} in ${duration(result.seconds.total)}`;
  }
  if (job) return "";
  const row = rows.at(-1);
  if (!row) return "Waiting for a worker. On a new installation the first one takes a minute to start.";
  if ("nodes" in row) {
    const [best, bound] = [row.objective, row.bound].map((value) => (value === null ? "none yet" : number(value)));
    return `${count(row.nodes, "node")}, best ${best}, bound ${bound}, ${duration(row.seconds)}`;
  }
  return `Iteration ${row.iteration} of ${row.method}, objective ${number(row.objective)}, ${duration(row.seconds)}`;
}
