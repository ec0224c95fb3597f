// Typed work, kept in this browser until its author deletes it.
// Local storage is written at once but is small, so a long draft's content goes to IndexedDB.

import { newId } from "./ids.js";

const PREFIX = "auglag.draft.";
const LONGEST_INLINE = 10_000;

/** `{id, title, saved, revision, work, state}` of each, newest first. A browser may forbid storage. */
export function savedDrafts() {
  try {
    const ids = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
    return ids.flatMap((key) => read(key.slice(PREFIX.length)) ?? []).sort((a, b) => b.saved - a.saved);
  } catch {
    return [];
  }
}

function read(id) {
  try {
    return JSON.parse(localStorage.getItem(PREFIX + id));
  } catch {
    return null;
  }
}

const write = (record) => localStorage.setItem(PREFIX + record.id, JSON.stringify(record));

let database;

async function inDatabase(mode, work) {
  const settled = (request, event) =>
    new Promise((resolve, reject) => {
      request[event] = resolve;
      request.onerror = request.onabort = () => reject(request.error);
    });
  const opening = async () => {
    const request = indexedDB.open("auglag");
    request.onupgradeneeded = () => request.result.createObjectStore("drafts");
    await settled(request, "onsuccess");
    return request.result;
  };
  database ??= opening();
  const transaction = (await database).transaction("drafts", mode);
  const request = work(transaction.objectStore("drafts"));
  transaction.commit();
  await settled(transaction, "oncomplete");
  return request.result;
}

export const stateOf = async ({ id, state }) => state ?? inDatabase("readonly", (store) => store.get(id));

export function renameDraft(id, title) {
  if (read(id)) write({ ...read(id), title });
}

/** Resolves to a function that brings it back. */
export async function deleteDraft(record) {
  const state = await stateOf(record);
  localStorage.removeItem(PREFIX + record.id);
  await inDatabase("readwrite", (store) => store.delete(record.id));
  return () => new Draft(record).save(state);
}

/** One tab's hold on a draft. */
export class Draft {
  #revision;

  constructor({ id = newId(), title, revision }) {
    this.id = id;
    this.title = title;
    this.#revision = revision;
  }

  /** If another tab has changed it meanwhile, this one goes on in a copy. Returns whether it does. */
  branchIfOvertaken() {
    const stored = read(this.id);
    this.title = stored?.title ?? this.title;
    if (!stored || stored.revision === this.#revision) return false;
    this.id = newId();
    this.title += " (copy)";
    return true;
  }

  async save(state) {
    this.#revision = newId();
    const record = { id: this.id, title: this.title, saved: Date.now(), revision: this.#revision };
    const isShort = JSON.stringify(state).length <= LONGEST_INLINE;
    write(isShort ? { ...record, state } : record);
    if (!isShort) await inDatabase("readwrite", (store) => store.put(state, record.id));
  }

  /** Until its next edit it stands for the problem of this work, so that editing that makes no new draft. */
  belongTo(work) {
    const stored = read(this.id);
    if (stored && stored.revision === this.#revision) write({ ...stored, work });
  }
}
