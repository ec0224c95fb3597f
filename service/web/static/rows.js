// A request as the form holds it, and back: `{goal, objective, rows, rest}`, where `rows` are text by section.

import { asValue, faultInData, splitList, toCell } from "./cells.js";
import { isText, member, nodeOf, plain, withMembers } from "./json.js";
import { blankRow, GOALS, rowNames, SECTIONS } from "./sections.js";

const MOST_ROWS = 100;

const isAbsent = (node) => !node || node.raw === "null";
const hasRepeats = ({ members }) => new Set(members.map(([key]) => key)).size < members.length;
const listed = (node) => (isAbsent(node) ? [] : (node.items ?? [node]));
const oneOrList = (items) => (items.length > 1 ? { items } : items[0]);

/** Null where a form would be too long, or would lose something. */
export function toForm(request) {
  if (!request?.members || hasRepeats(request)) return null;
  const sets = ["sets", "tables"].flatMap((key) => member(request, key)?.members ?? []).map(([name]) => name);
  const goals = GOALS.filter((goal) => !isAbsent(member(request, goal)));
  const rows = Object.keys(SECTIONS).map((key) => [key, toRows(key, member(request, key), sets)]);
  const all = rows.flatMap(([, each]) => each);
  if (goals.length > 1 || all.includes(null) || all.length > MOST_ROWS) return null;
  const rest = request.members.filter(([key]) => !(Object.hasOwn(SECTIONS, key) || GOALS.includes(key)));
  return {
    goal: goals[0] ?? "",
    objective: goals[0] === "operator" ? "" : toCell(member(request, goals[0])),
    rows: Object.fromEntries(rows),
    rest: plain({ members: rest }),
  };
}

function toRows(section, node, sets) {
  if (isAbsent(node)) return [];
  if (node.items && section === "variables")
    return node.items.map((name) => blankRow(section).with(0, toCell(name)));
  if (node.items && section === "constraints") return node.items.map((relation) => ["", toCell(relation)]);
  if (!node.members) return [null];
  return node.members.map(([name, value], index) => {
    const cells = toCells(section, section === "variables" ? withSize(value, sets) : value);
    return cells && [section === "constraints" && name === `#${index + 1}` ? "" : name, ...cells];
  });
}

function toCells(section, node) {
  const { columns } = SECTIONS[section];
  if (!columns[0].key) return [toCell(node)];
  const fits =
    node.members?.every(([key]) => columns.some((column) => column.key === key)) && !hasRepeats(node);
  return fits || isAbsent(node) ? columns.map(({ key }) => toCell(member(node, key))) : null;
}

/** A variable's sets and its shape share one cell, as in `plants, 3`. */
function withSize(declaration, sets) {
  const [over, shape] = ["over", "shape"].map((key) => listed(member(declaration, key)));
  if (!declaration.members || !over.every((set) => isText(set) && sets.includes(plain(set))))
    return declaration;
  return withMembers(declaration, {
    over: undefined,
    shape: nodeOf([...over, ...shape].map(toCell).join(", ")),
  });
}

function fromSize(text, sets) {
  const parts = splitList(text.replace(/^\s*\[(.*)\]\s*$/s, "$1"));
  const count = [...parts, null].findIndex((part) => !sets.includes(part));
  return [
    ["over", oneOrList(parts.slice(0, count).map(nodeOf))],
    ["shape", oneOrList(parts.slice(count).map(asValue))],
  ].filter(([, value]) => value);
}

function fromCells(columns, cells, sets) {
  if (!columns[0].key) return columns[0].read(cells[0]);
  const filled = columns
    .map((column, index) => [column, cells[index] ?? ""])
    .filter(([, text]) => text.trim());
  return {
    members: filled.flatMap(([{ key, read }, text]) => (read ? [[key, read(text)]] : fromSize(text, sets))),
  };
}

/** The request with all that was typed, even a name on two rows; and the faults that the service could not name. */
export function fromForm({ goal, objective, rows, rest }) {
  const sets = ["sets", "tables"].flatMap((key) => rowNames(key, rows[key])).filter(Boolean);
  const request = nodeOf(rest);
  const faults = [];
  for (const [section, { columns, holdsData }] of Object.entries(SECTIONS)) {
    if (section === "operator" && goal !== "operator") {
      if (goal) request.members.push([goal, nodeOf(objective)]);
      continue;
    }
    const members = rowNames(section, rows[section]).flatMap((name, index) => {
      if (name === null) return [];
      const cells = rows[section][index].slice(1);
      const message = holdsData && faultInData(cells[0]);
      if (message) faults.push({ field: `${section}.${name}`, message });
      return [[name, fromCells(columns, cells, sets)]];
    });
    if (members.length || section === "variables" || section === goal)
      request.members.push([section, { members }]);
  }
  return { request, faults };
}
