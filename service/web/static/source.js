// The JSON view: a text area with line numbers, in which a fault has its place.

import { byId, html } from "./dom.js";
import { splitAt } from "./faults.js";
import { isText, nodeAt, plain } from "./json.js";

export class Source {
  input = byId("json");
  #numbers = byId("line-numbers");
  #marked = [];

  constructor(onEdit) {
    this.input.addEventListener("input", () => {
      this.#number();
      onEdit();
    });
    this.input.addEventListener("scroll", () => this.#numbers.scrollTo(0, this.input.scrollTop));
  }

  get text() {
    return this.input.value;
  }

  set text(text) {
    this.input.value = text;
    this.mark([]);
  }

  /** `{line, from, to, words, column}` of a fault in the text, whose node is `request`: the last two are to quote. */
  locate({ field, message, column }, request) {
    const lines = this.text.split("\n");
    const [, line, position] = message.match(/^invalid JSON at line (\d+), column (\d+)/)?.map(Number) ?? [];
    if (line <= lines.length) {
      const [before, word] = splitAt(lines[line - 1], position);
      const from = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, before.length);
      return { line, from, to: from + word.length, words: lines[line - 1], column: position };
    }
    const node = field && request && nodeAt(request, field);
    if (!node || node === request) return undefined;
    const place = { line: this.text.slice(0, node.start).split("\n").length, from: node.start, to: node.end };
    if (!(column && isText(node))) return place;
    const [before, word] = splitAt(plain(node), column);
    const from = node.start + JSON.stringify(before).length - 1;
    return { ...place, from, to: from + word.length, words: plain(node), column };
  }

  mark(lines) {
    this.#marked = lines;
    this.#number();
  }

  select({ line, from, to }) {
    this.input.setSelectionRange(from, to);
    this.input.focus();
    const height = Number.parseFloat(getComputedStyle(this.input).lineHeight);
    this.input.scrollTop = line * height - this.input.clientHeight / 2;
  }

  #number() {
    const parts = [""];
    for (let line = 1, last = this.text.split("\n").length; line <= last; line++) {
      if (this.#marked.includes(line)) parts.push(html("mark", {}, line), "\n");
      else parts[parts.length - 1] += `${line}\n`;
    }
    this.#numbers.replaceChildren(...parts);
    this.#numbers.scrollTo(0, this.input.scrollTop);
  }
}
