// The work that this tab has started and that has not ended. Only that is ever cancelled unasked, and
// what is no longer on show is listed, so that nothing runs unseen.

import { byId, html, linkButton } from "./dom.js";
import { workAt } from "./work.js";

const STORED_AS = "auglag-running";
const POLL_MS = 1500;

export class OwnWork {
  /** Titles by key. */
  #running = new Map(JSON.parse(sessionStorage.getItem(STORED_AS) ?? "[]"));
  #showing;
  #onFailure;

  constructor(onFailure) {
    this.#onFailure = onFailure;
    this.#changed();
    this.#watch();
  }

  has(key) {
    return this.#running.has(key);
  }

  add(key, title) {
    this.#running.set(key, title);
    this.#changed();
  }

  drop(key) {
    if (this.#running.delete(key)) this.#changed();
  }

  set showing(key) {
    this.#showing = key;
    this.#changed();
  }

  get #unseen() {
    return [...this.#running].filter(([key]) => key !== this.#showing);
  }

  async #watch() {
    for (const [key] of this.#unseen) {
      if (
        !(await workAt(key)
          .isUnfinished()
          .catch((error) => error.status !== 404))
      )
        this.drop(key);
    }
    setTimeout(() => this.#watch(), POLL_MS);
  }

  #changed() {
    sessionStorage.setItem(STORED_AS, JSON.stringify([...this.#running]));
    const line = ([key, title]) => {
      const cancel = () =>
        workAt(key)
          .cancel()
          .then(() => this.drop(key), this.#onFailure);
      const words = [
        "Still solving: ",
        html("a", { href: `#${key}` }, title),
        " · ",
        linkButton("Stop it", cancel),
      ];
      return html("div", { class: "notice" }, html("p", {}, words));
    };
    byId("unseen").replaceChildren(...this.#unseen.map(line));
  }
}
