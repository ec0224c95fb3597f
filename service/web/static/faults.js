// A fault shown with the piece of the expression that it points at.

import { html, withCode } from "./dom.js";

const CONTEXT = 28;

/** The text before a column, the word or sign there, and the text after. Columns count code points. */
export function splitAt(expression, column) {
  const before = [...expression].slice(0, column - 1).join("");
  const [word] = expression.slice(before.length).match(/^(?:[\p{L}\p{N}_]+|.?)/su);
  return [before, word, expression.slice(before.length + word.length)];
}

function excerpt(expression, column) {
  const [before, word, after] = splitAt(expression, column);
  const lead = before.length > CONTEXT ? `…${before.slice(-CONTEXT)}` : before;
  const tail = after.length > CONTEXT ? `${after.slice(0, CONTEXT)}…` : after;
  return html("code", { class: "excerpt" }, lead, html("mark", {}, word || " "), tail);
}

/** `place` comes before the message where the fault is not shown beside its own cell. */
export const faultView = ({ message, column }, expression, place) =>
  html(
    "div",
    { class: "fault" },
    place,
    withCode(message),
    column && expression && excerpt(expression, column),
  );
