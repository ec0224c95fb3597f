// The right-hand side of the page: the verdict, the answer and the plots of the session's work.

import { answerCards } from "./answer.js";
import { drawBounds, drawComparison, drawResiduals } from "./convergence.js";
import { diagnosticsCard } from "./diagnostics.js";
import { byId, html, note, table } from "./dom.js";
import { duration, number } from "./format.js";
import { drawLandscape } from "./landscape.js";
import { seriesCards, seriesHeading } from "./series.js";
import { badge } from "./statuses.js";
import { progress, statusOf, verdict } from "./verdict.js";

export class Outcome {
  #onFailure;
  #work;
  #chosen = 0;
  #redraw;
  #drawn = new Map();

  constructor(onFailure) {
    this.#onFailure = onFailure;
  }

  draw(session, map) {
    const { isOutdated, isOpening, isSending } = session;
    const work = session.work?.text && !isOpening ? session.work : null;
    if (work !== this.#work) this.#chosen = 0;
    this.#work = work;
    this.#redraw = () => this.draw(session, map);
    const runs = work?.runs ?? [];
    const run = runs[this.#chosen];
    const result = run?.result?.variables ? run.result : null;
    const isAside = isOutdated || isSending;
    const state = [
      work,
      this.#chosen,
      runs.map(statusOf).join(),
      JSON.stringify([work?.batch?.state, work?.batch?.progress]),
    ];
    this.#part("verdict", [...state, session.work, isOutdated, isOpening, isSending], () =>
      heading(session, work, run),
    );
    this.#part("comparison", [...state, isAside], () =>
      runs.length > 1 && !isAside ? [this.#comparison(runs)] : [],
    );
    this.#part("answer", work?.batch ? state : [result], () => {
      if (work?.batch) return seriesCards(work.batch);
      return result ? answerCards(result, work.requests[0]) : [];
    });
    this.#part("diagnostics", [result], () => (result ? [diagnosticsCard(run, this.#onFailure)] : []));
    byId("progress").textContent = run && !isAside ? progress(run) : "";
    byId("to-fault").hidden = isAside || !work?.faults.length;
    byId("details").classList.toggle("stale", Boolean(work) && isAside);
    drawPlots(runs, run, map);
  }

  /** Words are rewritten only when they change, for the sake of screen readers and the keyboard's focus. */
  #part(id, causes, content) {
    const before = this.#drawn.get(id);
    if (before?.length === causes.length && before.every((cause, k) => cause === causes[k])) return;
    this.#drawn.set(id, causes);
    byId(id).replaceChildren(...content());
  }

  #comparison(runs) {
    const choose = (index) => {
      this.#chosen = index;
      this.#redraw();
      byId("comparison").querySelector("[aria-pressed=true]").focus();
    };
    const rows = runs.map((run, index) => {
      const { method, result } = run;
      const attributes = {
        class: "link",
        "aria-pressed": index === this.#chosen,
        onclick: () => choose(index),
      };
      const figures = result
        ? [number(result.objective, 9), result.iterations, duration(result.seconds.solve)]
        : ["", "", ""];
      return [html("button", attributes, method), badge(statusOf(run)), ...figures];
    });
    return table(["Method", "Outcome", "Objective", "Iterations", "Time"], rows);
  }
}

const plainHeading = (words, ...rest) => [
  html("h2", {}, html("span", { class: "badge muted" }, words)),
  ...rest,
];

function heading({ work: named, isOutdated, isOpening, isSending }, work, run) {
  if (isSending) return plainHeading("Sending…");
  if (isOpening || (named && !(run || work?.batch))) return plainHeading("Opening…");
  if (!work)
    return [
      html("h2", {}, "Ready"),
      note("Pick an example or write a problem, then press Solve or Ctrl+Enter."),
    ];
  if (!isOutdated) return run ? verdict(run, work.requests[0]) : seriesHeading(work.batch);
  const earlier = html("a", { href: `#${work.key}` }, "the problem as it was");
  return plainHeading(
    "Edited",
    html("p", { class: "muted" }, "What is below belongs to ", earlier, ". Press Solve for a new answer."),
  );
}

function drawPlots(runs, run, map) {
  if (runs.length > 1) drawComparison(byId("convergence"), runs);
  else drawResiduals(byId("convergence"), run?.rows ?? []);
  drawBounds(byId("bounds"), run?.rows ?? []);
  const paths = runs.map(({ rows }, index) => ({
    style: `series series-${runs.length > 1 ? index : 1}`,
    // A restart is no step, so it breaks the line.
    points: rows.flatMap(({ x, attempt }, k) =>
      !x ? [] : k && attempt !== rows[k - 1].attempt ? [[NaN, NaN], x] : [x],
    ),
  }));
  drawLandscape(byId("landscape"), map, paths, run?.point);
}
