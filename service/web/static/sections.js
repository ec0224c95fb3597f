// The parts of a request that the form shows as rows. A row is a name, and then a cell for each column.

import { asLabels, asNames, asText, asValue } from "./cells.js";

/** `key` is the field that a column fills, where a row has several. `read` turns its text into JSON. */
const single = (label, read) => [{ label, read }];
const fields = (read, ...keys) => keys.map((key) => ({ label: key, key, read }));

// A stored draft holds its cells by position, so a new column goes last.
export const SECTIONS = {
  sets: { title: "Sets", noun: "set", columns: single("labels", asLabels), holdsData: true },
  parameters: { title: "Parameters", noun: "parameter", columns: single("value", asValue), holdsData: true },
  tables: {
    title: "Tables",
    noun: "table",
    columns: [...fields(asText, "csv"), ...fields(asNames, "index", "missing", "decimal")],
  },
  time: { title: "Time", noun: "time", columns: single("ends", asLabels) },
  variables: {
    title: "Variables",
    noun: "variable",
    columns: [
      { label: "size", key: "shape" },
      ...fields(asValue, "lower", "upper", "start"),
      ...fields(asText, "type", "of"),
    ],
  },
  definitions: { title: "Definitions", noun: "definition", columns: single("expression", asText) },
  operator: { title: "Operator, by variable", noun: "component", columns: single("expression", asText) },
  constraints: { title: "Constraints", noun: "constraint", columns: single("relation", asText) },
  options: { title: "Options", noun: "option", columns: single("value", asValue) },
};

export const GOALS = ["minimize", "maximize", "operator"];

export const blankRow = (section) => ["", ...SECTIONS[section].columns.map(() => "")];

/** The name under which each row goes into the request; null for a blank row. */
export function rowNames(section, rows = []) {
  const unnamed = (index) => (section === "constraints" ? `#${index + 1}` : "");
  return rows.map((row, index) => (row.some((text) => text.trim()) ? row[0].trim() || unnamed(index) : null));
}
