// The form: a grid of text cells for each part of a request, editing a draft in place.

import { html } from "./dom.js";
import { rowNames } from "./draft.js";

const SECTIONS = {
  sets: { title: "Sets", noun: "set", columns: ["labels"] },
  tables: { title: "Tables", noun: "table", columns: ["csv", "index", "missing"] },
  parameters: { title: "Parameters", noun: "parameter", columns: ["value"] },
  variables: { title: "Variables", noun: "variable", columns: ["size", "lower", "upper", "start", "type"] },
  definitions: { title: "Definitions", noun: "definition", columns: ["expression"] },
  operator: { title: "Operator, by variable", noun: "component", columns: ["expression"] },
  constraints: { title: "Constraints", noun: "constraint", columns: ["relation"] },
  options: { title: "Options", noun: "option", columns: ["value"] },
};
const GOAL_LABELS = {
  minimize: "Minimize",
  maximize: "Maximize",
  operator: "Equilibrium",
  "": "Any feasible point",
};
const VARIABLE_KEYS = { size: "shape" };

export class Form {
  #root;
  #onChange;
  #places = {};
  draft;

  constructor(root, onChange) {
    this.#root = root;
    this.#onChange = onChange;
  }

  show(draft) {
    this.draft = draft;
    const sections = ["variables", "parameters", "sets", "tables", "definitions"].map((key) =>
      this.#section(key),
    );
    this.#root.replaceChildren(
      ...sections,
      this.#goal(),
      this.#section("constraints"),
      this.#report(),
      this.#section("options"),
    );
  }

  /** The cell that a fault's field names and the element that takes its message, if the form has them. */
  locate(field) {
    if (field === this.draft.goal && field !== "operator") return this.#places.objective;
    const section = Object.keys(SECTIONS).find((key) => field.startsWith(`${key}.`));
    if (!section) return undefined;
    const within = field.slice(section.length + 1);
    const names = rowNames(section, this.draft.rows[section]);
    let index = names.lastIndexOf(within);
    if (index < 0)
      index = names.findLastIndex((name) => [`${name}.`, `${name}[`].some((p) => within.startsWith(p)));
    const place = this.#places[section]?.[index];
    if (!place) return undefined;
    const key = within.slice(names[index].length + 1);
    const column = SECTIONS[section].columns.findIndex((label) =>
      key.startsWith(VARIABLE_KEYS[label] ?? label),
    );
    return { row: place.row, input: place.inputs[place.inputs.length > 2 ? column + 1 : 1] };
  }

  #cell(label, value, store, placeholder) {
    const input = html("textarea", {
      rows: 1,
      "aria-label": label,
      placeholder,
      spellcheck: false,
      autocapitalize: "off",
      oninput: () => {
        store(input.value);
        this.#onChange();
      },
      onkeydown: (event) => event.key === "Enter" && !label.endsWith(" csv") && event.preventDefault(),
    });
    input.value = value;
    return input;
  }

  #goal() {
    const { draft } = this;
    const choose = (event) => {
      draft.goal = event.target.value;
      this.#redraw("#goal");
    };
    const options = Object.entries(GOAL_LABELS).map(([value, label]) => new Option(label, value));
    const select = html("select", { id: "goal", "aria-label": "Goal", onchange: choose }, options);
    select.value = draft.goal;
    const hasObjective = draft.goal && draft.goal !== "operator";
    const input = this.#cell("Objective", draft.objective, (text) => (draft.objective = text), "expression");
    const row = html("div", { class: "row goal" }, select, hasObjective && input);
    this.#places.objective = { row, input };
    return html(
      "div",
      { class: "section" },
      html("h3", {}, "Goal"),
      row,
      draft.goal === "operator" && this.#section("operator"),
    );
  }

  #report() {
    const { rest } = this.draft;
    const store = (key, value) => {
      rest.report = { ...rest.report, [key]: value };
      if (!value || value.length === 0) delete rest.report[key];
      if (Object.keys(rest.report).length === 0) delete rest.report;
    };
    const names = (key, words, hint) => {
      const listed = (text) => text.split(",").flatMap((name) => name.trim() || []);
      const text = [rest.report?.[key] ?? []].flat().join(", ");
      const input = this.#cell(words, text, (typed) => store(key, listed(typed)), hint);
      return html("div", { class: "row" }, html("span", {}, words), input);
    };
    const toggle = () => {
      store("standard_errors", errors.checked);
      this.#onChange();
    };
    const errors = html("input", { type: "checkbox", onchange: toggle });
    errors.checked = Boolean(rest.report?.standard_errors);
    return html(
      "div",
      { class: "section report" },
      html("div", { class: "heading" }, html("h3", {}, "Report"), html("label", {}, errors, " standard errors")),
      names("values", "Values of", "definitions"),
      names("sensitivities", "Sensitivities to", "parameters"),
    );
  }

  #section(key) {
    const { title, noun, columns } = SECTIONS[key];
    const rows = this.draft.rows[key];
    const add = () => {
      rows.push(["", ...columns.map(() => "")]);
      this.#redraw(`.${key} .row:last-child textarea`);
    };
    this.#places[key] = rows.map((_, index) => this.#row(key, index));
    const labels = ["name", ...columns].map((label) => html("span", {}, label));
    return html(
      "div",
      { class: `section ${key}`, role: "group", "aria-label": title },
      html(
        "div",
        { class: "heading" },
        html("h3", {}, title),
        html("button", { type: "button", class: "link", "aria-label": `Add ${noun}`, onclick: add }, "+ add"),
      ),
      columns.length > 1 &&
        rows.length > 0 &&
        html("div", { class: "row labels", "aria-hidden": true }, labels),
      this.#places[key].map((place) => place.row),
    );
  }

  #row(key, index) {
    const { noun, columns } = SECTIONS[key];
    const rows = this.draft.rows[key];
    const inputs = ["name", ...columns].map((label, column) => {
      const store = (text) => (rows[index][column] = text);
      const hint = column && columns.length > 1 ? undefined : label;
      return this.#cell(`${noun} ${index + 1} ${label}`, rows[index][column] ?? "", store, hint);
    });
    const remove = () => {
      rows.splice(index, 1);
      this.#redraw(`.${key} .heading button`);
    };
    const attributes = { type: "button", class: "remove", "aria-label": `Remove ${noun} ${index + 1}` };
    const row = html(
      "div",
      { class: "row" },
      inputs,
      html("button", { ...attributes, onclick: remove }, "×"),
    );
    return { row, inputs };
  }

  #redraw(focusOn) {
    this.show(this.draft);
    this.#root.querySelector(focusOn).focus();
    this.#onChange();
  }
}
