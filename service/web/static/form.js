// The form: a grid of text cells for each part of a request, which it edits in place.

import { html, linkButton } from "./dom.js";
import { blankRow, rowNames, SECTIONS } from "./sections.js";

const GOAL_LABELS = {
  minimize: "Minimize",
  maximize: "Maximize",
  operator: "Equilibrium",
  "": "Any feasible point",
};
const ERROR_KINDS = {
  "": "none",
  true: "of the kind that fits",
  least_squares: "least squares",
  absolute: "absolute",
  likelihood: "likelihood",
  sandwich: "sandwich",
};
const OTHER_STARTS = { start_seed: "a random point", warm_start: "an earlier answer" };
const HINTS = { ends: "0, 10", labels: "York, Bath" };

export class Form {
  #root;
  #onEdit;
  #undoably;
  #places;
  content;

  /** `undoably` makes a change that takes something out, and gets a few words on it. */
  constructor(root, onEdit, undoably) {
    this.#root = root;
    this.#onEdit = onEdit;
    this.#undoably = undoably;
  }

  show(content) {
    this.content = content;
    this.#places = new Map();
    for (const key of Object.keys(SECTIONS)) content.rows[key] ??= [];
    const sections = (...keys) => keys.map((key) => this.#section(key));
    this.#root.replaceChildren(
      ...sections("variables"),
      ...this.#otherStarts(),
      ...sections("parameters", "sets", "tables", "time", "definitions"),
      this.#goal(),
      ...sections("constraints"),
      this.#report(),
      ...sections("options"),
    );
  }

  /** `{row, input}`: the element that takes a fault's message and the cell that it names, if the form has them. */
  locate(field) {
    const section = Object.keys(SECTIONS).find((key) => field.startsWith(`${key}.`));
    if (!section) return Object.hasOwn(SECTIONS, field) ? undefined : this.#places.get(field);
    const within = field.slice(section.length + 1);
    const names = rowNames(section, this.content.rows[section]);
    const isInside = (name) => within.startsWith(`${name}.`) || within.startsWith(`${name}[`);
    const index = names.includes(within) ? names.lastIndexOf(within) : names.findLastIndex(isInside);
    const place = this.#places.get(section)?.[index];
    if (!place) return undefined;
    const inner = within.slice(names[index].length + 1).replace(/^over/, "shape");
    const column = SECTIONS[section].columns.findIndex(({ key = "" }) => inner.startsWith(key));
    const isTwice = names.indexOf(within) !== names.lastIndexOf(within);
    return { row: place.row, input: place.inputs[isTwice ? 0 : column + 1] };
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
        this.#onEdit();
      },
      onkeydown: (event) => event.key === "Enter" && !label.endsWith(" csv") && event.preventDefault(),
    });
    input.value = value;
    return input;
  }

  #select(label, choices, value, store) {
    const options = Object.entries(choices).map(([key, words]) => new Option(words, key));
    const choose = () => {
      store(select.value);
      this.#redraw(`select[aria-label="${label}"]`);
    };
    const select = html("select", { "aria-label": label, onchange: choose }, options);
    select.value = value;
    return select;
  }

  /** What takes the place of the starts is said beside them. */
  #otherStarts() {
    const { rest } = this.content;
    return Object.entries(OTHER_STARTS).flatMap(([key, words]) => {
      if ((rest[key] ?? null) === null) return [];
      const drop = () =>
        this.#remove(`the start from ${words}`, () => delete rest[key], ".variables textarea");
      const row = html(
        "p",
        { class: `muted ${key}` },
        `This starts from ${words}, not from the starts above. `,
        linkButton("Use those", drop),
      );
      this.#places.set(key, { row, input: row.lastChild });
      return [row];
    });
  }

  #goal() {
    const { content } = this;
    const select = this.#select("Goal", GOAL_LABELS, content.goal, (goal) =>
      Object.assign(content, { goal }),
    );
    const hasObjective = content.goal && content.goal !== "operator";
    const input = this.#cell(
      "Objective",
      content.objective,
      (objective) => Object.assign(content, { objective }),
      "expression",
    );
    const row = html("div", { class: "row goal" }, select, hasObjective && input);
    if (hasObjective) this.#places.set(content.goal, { row, input });
    return html(
      "div",
      { class: "section" },
      html("h3", {}, "Goal"),
      row,
      content.goal === "operator" && this.#section("operator"),
    );
  }

  #report() {
    const { rest } = this.content;
    const store = (key, value) => {
      rest.report = { ...rest.report, [key]: value };
      if (value.length === 0) delete rest.report[key];
      if (Object.keys(rest.report).length === 0) delete rest.report;
    };
    const line = (key, words, input) => {
      const row = html("div", { class: "row" }, html("span", {}, words), input);
      this.#places.set(`report.${key}`, { row, input });
      return row;
    };
    const names = (key, words, hint) => {
      const listed = (text) => text.split(",").flatMap((name) => name.trim() || []);
      const text = [rest.report?.[key] ?? []].flat().join(", ");
      return line(
        key,
        words,
        this.#cell(words, text, (typed) => store(key, listed(typed)), hint),
      );
    };
    const storeKind = (kind) => store("standard_errors", kind === "true" || kind);
    const errors = this.#select(
      "Standard errors",
      ERROR_KINDS,
      rest.report?.standard_errors || "",
      storeKind,
    );
    return html(
      "div",
      { class: "section report" },
      html("h3", {}, "Report"),
      line("standard_errors", "Standard errors", errors),
      names("values", "Values of", "definitions"),
      names("sensitivities", "Sensitivities to", "parameters"),
    );
  }

  #section(key) {
    const { title, noun } = SECTIONS[key];
    const { rows } = this.content;
    const add = () => {
      rows[key].push(blankRow(key));
      this.#redraw(`.${key} .row:last-child textarea`);
    };
    // Only a model with time has functions of it.
    const isNeeded = ({ key: field }, index) =>
      field !== "of" || rows.time.length || rows[key].some((row) => row[index + 1]);
    const labels = ["name", ...SECTIONS[key].columns.filter(isNeeded).map(({ label }) => label)];
    const places = rows[key].map((_, index) => this.#row(key, index, labels));
    this.#places.set(key, places);
    const kinds = [
      key,
      labels.includes("of") && "timed",
      rows.sets.length + rows.tables.length > 0 && "labelled",
    ];
    return html(
      "div",
      { class: ["section", ...kinds].filter(Boolean).join(" "), role: "group", "aria-label": title },
      html("div", { class: "heading" }, html("h3", {}, title), linkButton("+ add", add, `Add ${noun}`)),
      places.map((place) => place.row),
    );
  }

  #row(key, index, labels) {
    const { noun } = SECTIONS[key];
    const rows = this.content.rows[key];
    const inputs = labels.map((label, column) => {
      const store = (text) => {
        rows[index][column] = text;
        if (label === "start") this.#dropRandomStart();
      };
      return this.#cell(
        `${noun} ${index + 1} ${label}`,
        rows[index][column] ?? "",
        store,
        labels.length > 2 ? undefined : (HINTS[label] ?? label),
      );
    });
    // The second click of a double one would land on the row that has moved up.
    const remove = ({ detail }) =>
      detail < 2 &&
      this.#remove(
        `${noun} ${rows[index][0] || index + 1}`,
        () => rows.splice(index, 1),
        `.${key} .heading button`,
      );
    const attributes = {
      type: "button",
      class: "remove",
      "aria-label": `Remove ${noun} ${index + 1}`,
      onclick: remove,
    };
    const headed = (input, column) => html("div", { "data-label": labels[column] }, input);
    const cells = labels.length > 2 ? inputs.map(headed) : inputs;
    return { row: html("div", { class: "row" }, cells, html("button", attributes, "×")), inputs };
  }

  #dropRandomStart() {
    delete this.content.rest.start_seed;
    this.#root.querySelector(".start_seed")?.remove();
  }

  #remove(what, change, focusOn) {
    this.#undoably(`Removed ${what}.`, () => {
      change();
      this.#redraw(focusOn);
    });
  }

  #redraw(focusOn) {
    this.show(this.content);
    this.#root.querySelector(focusOn)?.focus();
    this.#onEdit();
  }
}
