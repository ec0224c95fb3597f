// What the service says of the editor's problem before it is solved: its faults, or its typeset form.

import { post } from "./api.js";
import { fadeMathematics, showMathematics } from "./mathematics.js";

const TYPING_PAUSE_MS = 250;

export class Preview {
  /** `{text, planar, numbers}` if the latest check found no fault. */
  checked = null;
  #editor;
  #onChecked;
  #onFailure;
  #typing;
  #asking = new AbortController();

  constructor(editor, onChecked, onFailure) {
    this.#editor = editor;
    this.#onChecked = onChecked;
    this.#onFailure = onFailure;
  }

  /** Once typing pauses. */
  soon(milliseconds = TYPING_PAUSE_MS) {
    this.#forget();
    const check = () => this.check(this.#asking.signal, true).catch(this.#onFailure);
    this.#typing = setTimeout(check, milliseconds);
  }

  /** For another problem. */
  anew() {
    showMathematics([]);
    this.checked = null;
    this.soon(0);
  }

  /** Resolves to `checked`. What it finds is shown only if the editor still holds the same. */
  async check(signal, quietly = false) {
    clearTimeout(this.#typing);
    const { text, faults } = this.#editor.content();
    const { signal: overtaken } = this.#asking;
    const ask = async () => (await post("v1/page/typeset", text, { signal, quietly })).json();
    const answer = faults.length
      ? null
      : await ask().catch((error) => {
          if (!error.faults?.length) throw error;
          faults.push(...error.faults);
        });
    const checked = answer ? { ...answer, text } : null;
    if (overtaken.aborted) return checked;
    this.checked = checked;
    this.#editor.showFaults(faults);
    if (checked) showMathematics(checked.lines);
    this.#onChecked();
    return checked;
  }

  #forget() {
    fadeMathematics();
    clearTimeout(this.#typing);
    this.#asking.abort();
    this.#asking = new AbortController();
  }
}
