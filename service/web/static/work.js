// Work on the service, followed to its end: some jobs that are shown together, or a batch.

import { follow, get, getText, pause, post } from "./api.js";
import { numbers } from "./entries.js";

const POLL_MS = 500;
const isActive = ({ state }) => state === "queued" || state === "running";

/** For an address's `work`, such as `job=ID`. */
export function workAt(key) {
  const [kind, ids] = key.split("=");
  return kind === "batch" ? new Series(key, ids) : new Jobs(key, ids.split(","));
}

/** Resolves to the work's key. */
export async function submit(collection, requests, signal) {
  const made = requests.map(
    async (request) => (await (await post(`v1/${collection}`, request, { signal })).json()).id,
  );
  const settled = await Promise.allSettled(made);
  const ids = settled.flatMap(({ value }) => value ?? []);
  const key = `${collection === "jobs" ? "job" : "batch"}=${ids.join(",")}`;
  if (ids.length === requests.length) return key;
  if (ids.length)
    workAt(key)
      .cancel()
      .catch(() => {}); // half a comparison is of no use
  throw settled.find(({ reason }) => reason).reason;
}

class Work {
  /** Its request's text, once `open` has it. */
  text;
  runs = [];
  #following = new AbortController();
  #opening;

  constructor(key, paths) {
    this.key = key;
    this.paths = paths;
    this.signal = this.#following.signal;
  }

  open() {
    this.#opening ??= Promise.all(
      this.paths.map((path) => getText(`${path}/request`, { signal: this.signal })),
    ).then((texts) => {
      this.requests = texts.map((text) => JSON.parse(text));
      [this.text] = texts;
    });
    return this.#opening;
  }

  /** Stops listening. The work goes on, and its link still opens it. */
  leave() {
    this.#following.abort();
  }

  cancel() {
    return Promise.all(this.paths.map((path) => post(`${path}/cancel?fields=`)));
  }

  /** As the service says now. */
  async isUnfinished() {
    return (await Promise.all(this.paths.map((path) => get(`${path}?fields=`, { quietly: true })))).some(
      isActive,
    );
  }
}

class Jobs extends Work {
  constructor(key, ids) {
    super(
      key,
      ids.map((id) => `v1/jobs/${id}`),
    );
    this.runs = ids.map((id) => ({ id, rows: [], job: null, result: null }));
  }

  get isRunning() {
    return this.runs.some((run) => !run.job);
  }

  get faults() {
    return this.runs.find((run) => run.job?.error?.errors)?.job.error.errors ?? [];
  }

  follow(onChange) {
    const followOne = async (run, index) => {
      run.method = this.requests[index].method ?? "auto";
      const onIteration = (row) => {
        run.rows.push(row);
        onChange();
      };
      run.job = await follow(run.id, onIteration, this.signal);
      run.result = run.job.result;
      const point = numbers(run.result?.variables ?? {});
      if (point.length === 2 && point.every(Number.isFinite)) run.point = point;
      onChange();
    };
    return Promise.all(this.runs.map(followOne));
  }
}

class Series extends Work {
  batch;
  faults = [];

  constructor(key, id) {
    super(key, [`v1/batches/${id}`]);
  }

  get isRunning() {
    return !this.batch || isActive(this.batch);
  }

  async follow(onChange) {
    while (this.isRunning) {
      if (this.batch) await pause(POLL_MS);
      this.batch = await get(`${this.paths[0]}?fields=`, { signal: this.signal });
      onChange();
    }
  }
}
