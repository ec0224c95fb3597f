// The lists that lead back to earlier work: the drafts in this browser, and the jobs on the service.

import { get } from "./api.js";
import { byId, card, html, linkButton, note, table } from "./dom.js";
import { deleteDraft, renameDraft, savedDrafts } from "./drafts.js";
import { moment, number } from "./format.js";
import { notify } from "./notices.js";
import { badge, WITHOUT_OBJECTIVE } from "./statuses.js";

export function showLibrary(onChange, onFailure) {
  const [jobs, drafts] = [html("div", { class: "scroll" }), html("div", { class: "drafts" })];
  const more = html("div");
  byId("library").replaceChildren(
    card("Your jobs", jobs, more),
    card("Your drafts, in this browser", drafts),
  );
  listDrafts(drafts, onChange, onFailure);
  const rows = new Map();
  const fetchPage = async (cursor) => {
    more.replaceChildren(note("Fetching…"));
    const page = await get(`v1/jobs?limit=200${cursor ? `&cursor=${cursor}` : ""}`);
    for (const job of page.jobs) rows.set(job.batch ?? job.id, jobRow(job));
    jobs.replaceChildren(
      rows.size ? table(["Problem", "Outcome", "Objective"], [...rows.values()]) : note("None yet."),
    );
    more.replaceChildren(...(page.next ? [linkButton("Show older jobs", () => load(page.next))] : []));
  };
  const load = (cursor) =>
    fetchPage(cursor).catch((error) => {
      more.replaceChildren(linkButton("Try again", () => load(cursor)));
      onFailure(error);
    });
  load();
}

function jobRow({ id, batch, name, model, created_at, state, status, objective }) {
  const link = html(
    "a",
    { class: "wraps", href: batch ? `#batch=${batch}` : `#job=${id}` },
    name ?? model ?? `Job ${(batch ?? id).slice(0, 6)}`,
  );
  const problem = html("div", {}, link, note(moment(created_at)));
  if (batch) return [problem, "many solves", ""];
  return [problem, badge(status ?? state), WITHOUT_OBJECTIVE.includes(status) ? "" : number(objective)];
}

function listDrafts(root, onChange, onFailure) {
  const changed = () => {
    listDrafts(root, onChange, onFailure);
    onChange();
  };
  const row = (record, index) => {
    const rename = () => {
      renameDraft(record.id, name.value);
      onChange();
    };
    const name = html("input", {
      "aria-label": `Name of draft ${index + 1}`,
      value: record.title,
      oninput: rename,
    });
    const remove = async () => {
      const restore = await deleteDraft({ ...record, title: name.value });
      const offer = ["Undo", () => restore().then(changed, onFailure)];
      notify(`deleted-${record.id}`, `Deleted the draft “${name.value}”.`, { tone: "plain", offer });
      changed();
    };
    return html(
      "div",
      { class: "bar" },
      name,
      html("span", { class: "muted" }, moment(record.saved)),
      html("a", { href: `#draft=${record.id}`, "aria-label": `Open draft ${index + 1}` }, "Open"),
      linkButton(
        "Delete",
        ({ detail }) => detail < 2 && remove().catch(onFailure),
        `Delete draft ${index + 1}`,
      ),
    );
  };
  const rows = savedDrafts().map(row);
  root.replaceChildren(...(rows.length ? rows : [note("None yet. What you type is kept here.")]));
}
