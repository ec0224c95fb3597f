// A request as the rows of text that the form shows, and back.

import { isObject, oneLine } from "./format.js";

export const GOALS = ["minimize", "maximize", "operator"];
const DECLARATION = ["shape", "lower", "upper", "start", "type"];
const TABLE = ["csv", "index", "missing"];
const MOST_ROWS = 100;

/** What a cell holds: a number, a list, true or false, or else an expression. */
function parseCell(text) {
  try {
    const value = JSON.parse(text);
    // JSON would write 1e999 back as null, so it stays text for the service to judge.
    return value === null || oneLine(value).includes("null") !== text.includes("null") ? text : value;
  } catch {
    return text;
  }
}

const cell = (value) => (typeof value === "string" ? value : value == null ? "" : oneLine(value));

const expressions = { toCells: (value) => [cell(value)], fromCells: ([text]) => text };
const values = { ...expressions, fromCells: ([text]) => parseCell(text) };
const record = (keys, parse) => ({
  keys,
  toCells: (fields) => keys.map((key) => cell(fields[key])),
  fromCells: (cells) =>
    Object.fromEntries(keys.flatMap((key, index) => (cells[index] ? [[key, parse(cells[index])]] : []))),
});
const listOrText = (text) => (Array.isArray(parseCell(text)) ? parseCell(text) : text);
const SECTIONS = {
  sets: values,
  parameters: values,
  tables: record(TABLE, listOrText),
  variables: record(DECLARATION, parseCell),
  definitions: expressions,
  operator: expressions,
  constraints: expressions,
  options: values,
};

function toRows(section, content) {
  const isList = Array.isArray(content);
  if (isList && section === "variables") return content.map((name) => [cell(name), ...DECLARATION.map(() => "")]);
  if (isList && section === "constraints") return content.map((constraint) => ["", cell(constraint)]);
  const { keys } = SECTIONS[section];
  const isShowable = (value) =>
    !keys || (isObject(value) && Object.keys(value).every((key) => keys.includes(key)));
  if (!isObject(content) || !Object.values(content).every(isShowable)) return null;
  return Object.entries(content).map(([name, value]) => [name, ...SECTIONS[section].toCells(value)]);
}

const setsIn = ({ sets, tables }) => Object.keys({ ...sets, ...tables });

/** In the form, a variable's sets stand where its size would. */
function withSetsAsSizes(request) {
  if (!isObject(request.variables)) return request;
  const variables = Object.entries(request.variables).map(([name, declaration]) => {
    const { over, ...rest } = declaration ?? {};
    const fits = over && rest.shape == null && [over].flat().every((set) => setsIn(request).includes(set));
    return [name, fits ? { ...rest, shape: [over].flat().join(", ") } : declaration];
  });
  return { ...request, variables: Object.fromEntries(variables) };
}

function moveSetsOutOfSizes(request) {
  for (const declaration of Object.values(request.variables)) {
    const parts = typeof declaration.shape === "string" ? declaration.shape.split(",") : [""];
    const over = parts.map((part) => part.trim());
    if (!over.every((set) => setsIn(request).includes(set))) continue;
    declaration.over = over.length > 1 ? over : over[0];
    delete declaration.shape;
  }
}

/** `{goal, objective, rows, rest}`, or null where a form would be too long or would lose something. */
export function toDraft(given) {
  const request = withSetsAsSizes(given);
  const goals = GOALS.filter((goal) => request[goal] != null);
  const rows = Object.fromEntries(Object.keys(SECTIONS).map((key) => [key, toRows(key, request[key] ?? {})]));
  const sections = Object.values(rows);
  if (goals.length > 1 || sections.includes(null) || sections.flat().length > MOST_ROWS) return null;
  const rest = Object.entries(request).filter(
    ([key]) => !(Object.hasOwn(SECTIONS, key) || GOALS.includes(key)),
  );
  const objective = cell(request.minimize ?? request.maximize);
  return { goal: goals[0] ?? "", objective, rows, rest: Object.fromEntries(rest) };
}

/** The name under which each row goes into the request; null for a blank row. */
export function rowNames(section, rows) {
  const unnamed = (index) => (section === "constraints" ? `#${index + 1}` : "");
  return rows.map((row, index) => (row.some((text) => text.trim()) ? row[0].trim() || unnamed(index) : null));
}

/** The request, and the faults that it could not carry to the service: a name on two rows. */
export function fromDraft({ goal, objective, rows, rest }) {
  const request = { ...rest };
  const faults = [];
  for (const [section, { fromCells }] of Object.entries(SECTIONS)) {
    if (section === "operator" && goal !== "operator") {
      if (goal) request[goal] = objective;
      continue;
    }
    const entries = new Map();
    rowNames(section, rows[section]).forEach((name, index) => {
      if (name === null) return;
      if (entries.has(name))
        faults.push({ field: `${section}.${name}`, message: "another row has this name" });
      entries.set(name, fromCells(rows[section][index].slice(1)));
    });
    if (entries.size || section === "variables" || section === goal)
      request[section] = Object.fromEntries(entries);
  }
  moveSetsOutOfSizes(request);
  return { request, faults };
}
