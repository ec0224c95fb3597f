// Fetching the map of a two-variable problem.

import { post } from "./api.js";

const LONGEST_REQUEST = 100_000;

/** One request at a time, so that slow maps cannot take up every process that checks problems. */
export class Maps {
  map = null;
  #onMap;
  #queue = Promise.resolve();
  #subject;
  #wanted;

  constructor(onMap) {
    this.#onMap = onMap;
  }

  /** Asks for a map of this request that holds `points`; with no request, for none. */
  show(text, points = []) {
    if (text !== this.#subject) this.map = null;
    this.#subject = text;
    const body =
      text?.length < LONGEST_REQUEST && `{"request": ${text}, "points": ${JSON.stringify(points)}}`;
    if (body === this.#wanted) return;
    this.#wanted = body;
    this.#queue = this.#queue.then(async () => {
      if (!body || body !== this.#wanted) return;
      // The map is an extra: a problem that cannot be drawn is still solved.
      const map = await post("v1/page/landscape", body, { quietly: true })
        .then((response) => response.json())
        .catch(() => null);
      if (text !== this.#subject) return;
      this.map = map;
      this.#onMap();
    });
  }
}
