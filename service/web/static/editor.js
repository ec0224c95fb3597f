// The problem being edited, as a form or as JSON, with its faults shown in place. It needs no service.

import { byId, html, linkButton } from "./dom.js";
import { faultView } from "./faults.js";
import { Form } from "./form.js";
import { indented, member, nodeOf, plain, scan, withMembers } from "./json.js";
import { fromForm, toForm } from "./rows.js";
import { Source } from "./source.js";
import { tableFor } from "./tables.js";

const NO_FORM = "This problem is too long for the form, or has parts that only JSON can show.";
const BROKEN = "The JSON is broken; mend it first.";

export class Editor {
  #form;
  #source;
  #onEdit;
  #isJson = false;
  #prefersJson = false;
  /** `[words, state]` before each of the latest edits that took something out. */
  #undone = [];
  #isUndoable = false;
  #firstFault;

  constructor(onEdit) {
    this.#onEdit = () => {
      if (!this.#isUndoable) this.#undone = [];
      this.#showUndo();
      onEdit();
    };
    this.#form = new Form(byId("form"), this.#onEdit, (words, change) => this.#undoably(words, change));
    this.#source = new Source(this.#onEdit);
  }

  /** All that was typed, faults and all, as plain data. With `text`, the form is as it was before that. */
  get state() {
    return { draft: this.#form.content, text: this.#isJson ? this.#source.text : undefined };
  }

  restore(state) {
    this.#undone = [];
    this.#show(state);
  }

  /** A request's text. If it is broken, it is shown as it is. */
  load(text) {
    const request = scan(text);
    const draft = !this.#prefersJson && toForm(request);
    this.restore(draft ? { draft } : { text: request ? indented(request) : text });
  }

  /** The JSON text, and the faults that the form found by itself. */
  content() {
    if (this.#isJson) return { text: this.#source.text, faults: [] };
    const { request, faults } = fromForm(this.#form.content);
    return { text: indented(request), faults };
  }

  /** The value of `name` or `method`. Undefined also while the JSON is broken. */
  field(key) {
    return this.#isJson ? plain(member(scan(this.#source.text), key)) : this.#form.content.rest[key];
  }

  setMethod(method) {
    if (this.#isJson) this.#source.text = indented(withMembers(this.#request(), { method: nodeOf(method) }));
    else this.#form.content.rest.method = method;
    this.#onEdit();
  }

  addTable(filename, csv) {
    const tables = member(this.#isJson ? this.#request() : fromForm(this.#form.content).request, "tables");
    const { name, hadData } = tableFor(filename, plain(tables));
    this.#undoably(`${hadData ? "Replaced the data of" : "Added"} table ${name}.`, () => {
      if (this.#isJson) {
        const table = withMembers(member(tables, name), { csv: nodeOf(csv), columns: undefined });
        this.#source.text = indented(
          withMembers(this.#request(), { tables: withMembers(tables, { [name]: table }) }),
        );
      } else {
        const rows = this.#form.content.rows.tables;
        const row = rows.find(([own]) => own.trim() === name) ?? rows[rows.push([name]) - 1];
        row[1] = csv;
        this.#form.show(this.#form.content);
      }
      this.#onEdit();
    });
  }

  showJson() {
    this.#prefersJson = true;
    this.#show({ draft: this.#form.content, text: this.content().text });
  }

  showForm() {
    if (!this.#isJson) return;
    const [draft, before] = [toForm(this.#request()), this.#form.content];
    if (!draft) throw new Error(NO_FORM);
    // The JSON has only the goal that was chosen.
    draft.objective ||= before?.objective ?? "";
    if (!draft.rows.operator.length) draft.rows.operator = before?.rows.operator ?? [];
    this.#prefersJson = false;
    this.#show({ draft });
  }

  showFaults(faults) {
    for (const old of document.querySelectorAll(".fault")) old.remove();
    for (const input of document.querySelectorAll("[aria-invalid]")) {
      input.removeAttribute("aria-invalid");
      input.removeAttribute("aria-describedby");
    }
    const request = faults.length && this.#isJson && scan(this.#source.text);
    const places = faults.map((fault) =>
      this.#isJson ? this.#inSource(fault, request) : this.#inForm(fault),
    );
    places.forEach(({ view, row, input }, index) => {
      view.id = `fault-${index}`;
      (row ?? byId("faults")).append(view);
      input?.setAttribute("aria-invalid", true);
      input?.setAttribute(
        "aria-describedby",
        `${input.getAttribute("aria-describedby") ?? ""} ${view.id}`.trim(),
      );
    });
    if (this.#isJson) this.#source.mark(places.map(({ line }) => line));
    this.#firstFault = places[0];
  }

  focusOnFault() {
    this.#firstFault?.focus?.();
    this.#firstFault?.view.scrollIntoView({ block: "center" });
  }

  #inForm(fault) {
    const place = this.#form.locate(fault.field);
    const label = !place && fault.field && html("b", {}, `${fault.field}: `);
    const isWhole = !fault.field.endsWith(".shape") || !place?.input.value.includes(",");
    const view = faultView(fault, isWhole && place?.input.value, label);
    return { ...place, view, focus: () => place?.input.focus() };
  }

  #inSource(fault, request) {
    const place = this.#source.locate(fault, request);
    const focus = () => (place ? this.#source.select(place) : this.#source.input.focus());
    const where = [place && `Line ${place.line}`, fault.field].filter(Boolean).join(", ");
    const message = fault.message.replace(/^invalid JSON at line \d+, column \d+: /, "");
    const view = faultView(
      { message, column: place?.column },
      place?.words,
      where && linkButton(`${where}:`, focus),
    );
    return { view, focus, line: place?.line, input: this.#source.input };
  }

  #request() {
    const request = scan(this.#source.text);
    if (!request?.members) throw new Error(BROKEN);
    return request;
  }

  #undoably(words, change) {
    this.#undone.push([words, structuredClone(this.state)]);
    this.#isUndoable = true;
    change();
    this.#isUndoable = false;
  }

  #undo() {
    this.#show(this.#undone.pop()[1]);
    this.#isUndoable = true;
    this.#onEdit();
    this.#isUndoable = false;
    (byId("undo").querySelector("button") ?? byId("solve")).focus();
  }

  #showUndo() {
    const [words] = this.#undone.at(-1) ?? [];
    byId("undo").replaceChildren(...(words ? [`${words} `, linkButton("Undo", () => this.#undo())] : []));
  }

  #show({ draft, text }) {
    this.#isJson = text !== undefined;
    byId("form").hidden = this.#isJson;
    byId("source").hidden = !this.#isJson;
    byId("show-form").setAttribute("aria-pressed", !this.#isJson);
    byId("show-json").setAttribute("aria-pressed", this.#isJson);
    this.#form.content = draft;
    if (this.#isJson) this.#source.text = text;
    else this.#form.show(draft);
    this.showFaults([]);
    this.#showUndo();
  }
}
