// The lists and buttons round the editor, drawn from the session.

import { linkTo } from "./address.js";
import { byId, html } from "./dom.js";
import { savedDrafts } from "./drafts.js";
import { moment } from "./format.js";

export function offerMethods(methods) {
  const option = ({ name, description }) => Object.assign(new Option(name), { title: description });
  byId("method").replaceChildren(...methods.map(option));
}

/** An option's value is an example's name, or a draft's address. */
export function offerProblems(examples, { source, title }) {
  const drafts = savedDrafts().map(
    ({ id, title, saved }) => new Option(`${title}, ${moment(saved)}`, `draft=${id}`),
  );
  const options = Object.entries(examples).map(([key, { name }]) => new Option(name ?? key, key));
  const select = byId("example");
  select.replaceChildren(
    html("optgroup", { label: "Examples" }, options),
    ...(drafts.length ? [html("optgroup", { label: "Your drafts" }, drafts)] : []),
  );
  select.value = source?.replace(/^example=/, "");
  if (select.selectedIndex < 0) select.prepend(new Option(title, "", true, true));
}

export function drawControls({ address, work, isOpening, isSending }) {
  byId("problem").inert = isOpening;
  byId("cancel").hidden = !(isSending || work?.isRunning);
  byId("list").href = linkTo({ ...address, list: !address.list });
  byId("list").textContent = address.list ? "Back to the answer" : "Jobs and drafts";
  byId("library").hidden = !address.list;
  byId("results").hidden = Boolean(address.list);
}
