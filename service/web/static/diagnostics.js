// A result's diagnostics in words.

import { getFile } from "./api.js";
import { download, html, linkButton, withCode } from "./dom.js";
import { SOLVED } from "./statuses.js";

const AT_A_SOLUTION = {
  mesh: "Mesh",
  pairs: "Pairs",
  active: "What binds",
  second_order: "Curvature",
  qualifications: "Prices",
};
const FOR_SPECIALISTS = {
  conditions: "Optimality",
  multiplier_growth: "Multipliers",
  convergence_order: "Speed",
};

const findings = (pairs) =>
  html(
    "dl",
    { class: "findings" },
    pairs
      .filter(([, words]) => words)
      .flatMap(([title, words]) => [html("dt", {}, title), html("dd", {}, withCode(words))]),
  );

export function diagnosticsCard({ id, result }, onFailure) {
  const { diagnostics } = result;
  const titled = (titles) => Object.entries(titles).map(([key, title]) => [title, diagnostics[key]?.message]);
  const evidence = Object.entries({ ...diagnostics.conditions, ...diagnostics.qualifications })
    .filter(([, part]) => part?.evidence)
    .map(([key, part]) => [key.toUpperCase(), part.message]);
  const isSolved = SOLVED.includes(result.status);
  const further = [...titled(isSolved ? {} : AT_A_SOLUTION), ...titled(FOR_SPECIALISTS), ...evidence];
  const save = (words, filename, tail) =>
    linkButton(words, () =>
      getFile(`v1/jobs/${id}${tail}`).then((file) => download(filename, file), onFailure),
    );
  return html(
    "section",
    { class: "card" },
    html(
      "div",
      { class: "bar spread" },
      html("h2", {}, "Diagnostics"),
      linkButton("Save the result", () => download("result.json", JSON.stringify(result))),
      save("Save the variables", "variables.csv", "?format=csv"),
      save("Save the trace", "trace.csv", "/trace?format=csv"),
    ),
    findings([
      ["Accuracy", diagnostics.message],
      ...(diagnostics.warnings ?? []).map((warning) => ["Warning", warning]),
      ...titled(isSolved ? AT_A_SOLUTION : {}),
      ...(diagnostics.notes ?? []).map((note) => ["Note", note]),
    ]),
    further.some(([, words]) => words) &&
      html("details", {}, html("summary", {}, "For specialists"), findings(further)),
  );
}
