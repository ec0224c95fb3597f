// What is typed in one of the form's cells, as JSON and back.

import { isJson, isText, nodeOf, oneLine, plain } from "./json.js";

export const toCell = (node) =>
  !node || node.raw === "null" ? "" : isText(node) ? plain(node) : oneLine(node);

export const asText = nodeOf;

/** Labels may be quoted as they are in an expression. */
const requoted = (text) =>
  text.replace(/"(?:[^"\\]|\\.)*"|['‘]([^'‘’]*)['’]/g, (all, label) =>
    label === undefined ? all : JSON.stringify(label),
  );

const asJson = (text) =>
  [text, /['‘]/.test(text) && /^\s*[[{]/.test(text) ? requoted(text) : ""].find(isJson);

/** A number, a list, an object, true or false; or else an expression. */
export function asValue(text) {
  const json = asJson(text)?.trim();
  return json && json !== "null" ? { raw: json } : asText(text);
}

/** As a value, but a lone word or number is a name. */
export const asNames = (text) => (/^\s*\[/.test(text) ? asValue(text) : asText(text));

/** The parts between the commas that stand outside brackets and quotes. */
export function splitList(text) {
  const parts = [""];
  let depth = 0;
  for (const [token] of text.matchAll(/"[^"]*"|'[^']*'|./gs)) {
    depth += "([{".includes(token) - ")]}".includes(token);
    if (token === "," && depth === 0) parts.push("");
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim()).filter(Boolean);
}

/** A set needs no brackets, and its words no quotes. */
export function asLabels(text) {
  if (/^\s*[[{]/.test(text)) return asValue(text);
  return {
    items: splitList(text).map((part) =>
      asValue(part.replace(/^'(.*)'$/s, (_, label) => JSON.stringify(label))),
    ),
  };
}

/** What is wrong with data that begin as a list or an object, and are none. */
export function faultInData(text) {
  const [, bracket] = text.match(/^\s*([[{])/) ?? [];
  if (!bracket || asJson(text)) return undefined;
  const [kind, close, example] =
    bracket === "[" ? ["list", "]", "[1, 2.5] or ['York', 'Bath']"] : ["object", "}", "{'York': 20}"];
  return `${text.trimEnd().endsWith(close) ? `this ${kind} cannot be read` : `this ${kind} lacks its closing \`${close}\``}; write it as in \`${example}\``;
}
