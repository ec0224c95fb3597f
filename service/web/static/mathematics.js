// The problem as the service typeset it.

import { byId, html } from "./dom.js";

/** The service builds this MathML and escapes every name in it. */
function formula({ math, name }) {
  const cell = html("dd", {}, name && html("span", { class: "muted" }, name));
  cell.insertAdjacentHTML("afterbegin", math);
  return cell;
}

export function showMathematics(lines) {
  const entries = lines.flatMap((line) => [line.heading && html("dt", {}, line.heading), formula(line)]);
  byId("mathematics").replaceChildren(html("dl", {}, entries));
  byId("mathematics").classList.remove("stale");
}

/** Until the problem is checked and has no fault, its last sound form stays in sight. */
export const fadeMathematics = () => byId("mathematics").classList.add("stale");
