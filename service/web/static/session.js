// The one owner of the page's state. The address is the truth: every way of getting somewhere changes it, and
// `follow` then makes the editor and the outcome agree with it.

import { linkTo, readAddress, sourceOf } from "./address.js";
import { Draft, savedDrafts, stateOf } from "./drafts.js";
import { currentKey } from "./key.js";
import { dismiss, notify } from "./notices.js";
import { problemOf } from "./variants.js";
import { submit, workAt } from "./work.js";

const FIRST_EXAMPLE = "rosenbrock";
const UNKEPT = "This browser cannot keep your edits. Press Save before you leave the page.";
const BRANCHED = "Another tab has changed this draft, so your edits here go on in a copy.";
const NO_DRAFT =
  "That draft is not in this browser. A draft stays where it was typed; a job's link works anywhere.";

export class Session {
  address = {};
  /** What the address names, unless it could not be opened. */
  work = null;
  /** Where the editor's problem came from, as `sourceOf` says it. */
  source = null;
  /** Aborts the submission that is on its way, if there is one. */
  #sending = null;
  /** Counts the problems that the editor has held. */
  problem = 0;
  #visit = 0;
  #draft = null;
  #isOpening = false;
  /** The problem's, as it was loaded. */
  #name;
  /** The latest write of the draft, until that has succeeded. */
  #unsaved = null;
  #parts;

  /** `parts` has the `editor`, `examples`, `own` work, and what to call: `onChange`, `onProblem`, `onEnd`, `onFailure`. */
  constructor(parts) {
    this.#parts = parts;
    addEventListener("beforeunload", (event) => this.#unsaved && event.preventDefault());
  }

  /** Whether the editor's problem is not yet the one that the address names. */
  get isOpening() {
    return this.#isOpening;
  }

  get isSending() {
    return this.#sending !== null;
  }

  /** Whether the work belongs to another problem than the editor's. */
  get isOutdated() {
    return this.work !== null && this.source !== this.work.key;
  }

  go(address) {
    if (linkTo(address) !== location.hash) history.pushState(null, "", linkTo(address));
    return this.follow();
  }

  /** With `anew`, as after a change of key, the work is fetched again. */
  async follow({ anew = false } = {}) {
    const visit = ++this.#visit;
    const address = this.#whole(readAddress());
    if (linkTo(address) !== location.hash) history.replaceState(null, "", linkTo(address));
    this.address = address;
    if (anew || address.work !== this.work?.key) this.#watch(address.work ? workAt(address.work) : null);
    this.#isOpening = sourceOf(address) !== this.source;
    this.#parts.onChange();
    if (!this.#isOpening) return;
    const load = await this.#loader(address).catch((error) => {
      if (!address.work || address.draft) this.#parts.onFailure(error); // else the work has said so
    });
    if (visit !== this.#visit) return;
    this.#isOpening = false;
    if (load) {
      load();
      this.problem++;
      this.#name = this.#parts.editor.field("name");
      this.source = sourceOf(address);
    }
    this.#parts.onProblem();
    this.#parts.onChange();
  }

  /** Begins a new draft with this text. */
  begin(text, title) {
    this.#visit++;
    this.#isOpening = false;
    this.#parts.editor.load(text);
    this.problem++;
    this.#draft = new Draft({ title });
    this.#watch(null);
    this.address = {};
    this.edited();
    this.#parts.onProblem();
  }

  edited() {
    this.#draft ??= new Draft({ title: this.title });
    if (this.#draft.branchIfOvertaken()) notify("draft", BRANCHED, { tone: "doubt" });
    this.#keep();
    const move = this.address.draft ? "replaceState" : "pushState";
    this.address = { draft: this.#draft.id, work: this.work?.key, list: this.address.list };
    this.source = sourceOf(this.address);
    if (linkTo(this.address) !== location.hash) history[move](null, "", linkTo(this.address));
    this.#parts.onChange();
  }

  /** `prepare` resolves to the requests for the editor's problem, or to nothing if that has faults. */
  async solve(collection, prepare) {
    if (this.#sending || this.#isOpening) return;
    const { editor, own, onChange } = this.#parts;
    const [visit, title, { text }] = [this.#visit, this.title, editor.content()];
    this.#sending = new AbortController();
    onChange();
    try {
      const requests = await prepare(this.#sending.signal);
      if (!requests) return;
      // The page shows one solve, so its own earlier one would only keep a worker from this one.
      if (visit === this.#visit && own.has(this.work?.key)) this.work.cancel().catch(() => {});
      const work = await submit(collection, requests, this.#sending.signal);
      own.add(work, title);
      if (visit !== this.#visit) return;
      const isAsSent = editor.content().text === text;
      if (isAsSent) {
        this.source = work;
        this.#draft?.belongTo(work);
      }
      await this.go({ work, draft: !isAsSent && this.#draft?.id });
    } finally {
      this.#sending = null;
      onChange();
    }
  }

  async cancel() {
    if (this.#sending) this.#sending.abort();
    else await this.work?.cancel();
  }

  get title() {
    return this.#draft?.title ?? String(this.#parts.editor.field("name") ?? this.#name ?? "Untitled");
  }

  /** The address without what is not there, and with a problem if it names none. */
  #whole({ example, draft, work, list }) {
    const drafts = savedDrafts();
    const isKnown = draft === this.#draft?.id || drafts.some(({ id }) => id === draft);
    if (draft && isKnown) return { draft, work, list };
    if (work) return { work, list };
    if (Object.hasOwn(this.#parts.examples, example)) return { example, list };
    if (draft || example) notify("failure", draft ? NO_DRAFT : "There is no such example.");
    return drafts.length ? { draft: drafts[0].id, list } : { example: FIRST_EXAMPLE, list };
  }

  /** Resolves to a function that puts the address's problem into the editor. */
  async #loader({ example, draft, work }) {
    const { editor, examples } = this.#parts;
    const record = savedDrafts().find((each) => (draft ? each.id === draft : work && each.work === work));
    if (draft && !record) return () => {}; // it could not be kept, and the editor still has it
    const opened = !draft && this.work;
    if (opened) await opened.open();
    const state = record && (await stateOf(record));
    if (draft && !state) throw new Error(NO_DRAFT);
    return () => {
      this.#draft = state ? new Draft(record) : null;
      if (state) editor.restore(state);
      else editor.load(opened ? problemOf(opened) : examples[example].text);
    };
  }

  async #keep() {
    const saving = this.#draft.save(this.#parts.editor.state);
    this.#unsaved = saving;
    try {
      await saving;
      if (saving === this.#unsaved) this.#unsaved = null;
      dismiss("storage");
    } catch {
      notify("storage", UNKEPT);
    }
  }

  async #watch(work) {
    const { own, onChange, onEnd, onFailure } = this.#parts;
    this.work?.leave();
    this.work = work;
    if (!work) return;
    try {
      await work.open();
      onChange();
      await work.follow(onChange);
      own.drop(work.key);
      if (work === this.work) onEnd();
    } catch (error) {
      if (work !== this.work) return;
      this.work = null;
      if (error.status === 404 && currentKey()) error.message += ", or belong to another API key";
      onFailure(error);
      onChange();
    }
  }
}
