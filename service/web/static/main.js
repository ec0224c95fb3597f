// Puts the page together: what each control does, and what is drawn when the session changes.

import { readAddress } from "./address.js";
import { get } from "./api.js";
import { drawControls, offerMethods, offerProblems } from "./controls.js";
import { byId, download } from "./dom.js";
import { Editor } from "./editor.js";
import { readProblem, readTable } from "./files.js";
import { askForKey } from "./key.js";
import { showLibrary } from "./library.js";
import { Maps } from "./maps.js";
import { dismiss, notify } from "./notices.js";
import { Outcome } from "./outcome.js";
import { OwnWork } from "./own.js";
import { Preview } from "./preview.js";
import { Session } from "./session.js";
import { chosenCases, offerSweeps } from "./sweep.js";
import { asBatch, forEachMethod, single } from "./variants.js";

const BLANK =
  '{"variables": {"x": {}, "y": {}}, "minimize": "(x - 1)^2 + (y - 2)^2", "constraints": ["x + y <= 1"]}';

const { examples, methods } = await get("catalogue");
const editor = new Editor(() => {
  session.edited();
  preview.soon();
});
const preview = new Preview(editor, checked, failed);
const maps = new Maps(drawSoon);
const outcome = new Outcome(failed);
const own = new OwnWork(failed);
const session = new Session({
  editor,
  examples,
  own,
  onChange: drawSoon,
  onProblem,
  onEnd,
  onFailure: failed,
});
let frame = 0;
let drawn = {};

/** Rows may come by the thousand, so the page is drawn once a frame. */
function drawSoon() {
  drawControls(session);
  if (!frame) frame = requestAnimationFrame(draw);
}

function draw() {
  frame = 0;
  const { address, work, source } = session;
  const showing = address.list ? null : work?.key;
  if (source !== drawn.source) offerProblems(examples, session);
  if (showing !== drawn.showing) own.showing = showing;
  if (address.list && !drawn.list) showLibrary(() => offerProblems(examples, session), failed);
  // A quick solve needs only the map that is framed round its answer.
  if (!work) maps.show(preview.checked?.planar ? preview.checked.text : undefined);
  else if (work.isRunning && !(work.runs[0]?.rows.at(-1)?.seconds > 0.5)) maps.show();
  else
    maps.show(
      work.runs.length ? work.text : undefined,
      work.runs.flatMap(({ point }) => (point ? [point] : [])),
    );
  outcome.draw(session, maps.map);
  if ((showing && showing !== drawn.showing) || (address.list && !drawn.list)) reveal();
  drawn = { source, showing, list: address.list };
}

/** On a narrow screen the outcome is below the problem, and on a wide one it may be above the button. */
const reveal = () => byId("right").scrollIntoView({ block: "start" });

function onProblem() {
  byId("method").value = editor.field("method") ?? "auto";
  preview.anew();
}

function checked() {
  if (!preview.checked) return drawSoon();
  byId("method").value = preview.checked.method;
  offerSweeps(preview.checked.numbers);
  if (!session.isOutdated && session.work?.faults.length) editor.showFaults(session.work.faults);
  drawSoon();
}

function onEnd() {
  if (session.isOutdated || !session.work.faults.length) return;
  editor.showFaults(session.work.faults);
}

function failed(error) {
  if (error.name === "AbortError") return;
  const isOfKey = error.status === 401 || error.message.endsWith("API key");
  const message = error.message.replace(/^\w/, (first) => first.toUpperCase()).replace(/(?<![.?])$/, ".");
  notify("failure", message, { offer: isOfKey && ["Give a key", changeKey] });
}

/** A user's action, which shows its failure on the page. */
const guarded =
  (action) =>
  async (...values) => {
    dismiss("failure");
    try {
      await action(...values);
    } catch (error) {
      if (!error.faults?.length) return failed(error);
      editor.showFaults(error.faults);
      editor.focusOnFault();
    }
  };

/** `requestsFor` gets the checked problem. */
const solve = (collection, requestsFor) =>
  session.solve(collection, async (signal) => {
    const problem = await preview.check(signal);
    if (!problem) editor.focusOnFault();
    return problem && requestsFor(problem);
  });

async function changeKey() {
  if (!(await askForKey("Needed only if this service has keys."))) return;
  dismiss("failure");
  drawn = {};
  preview.soon(0);
  await session.follow({ anew: true });
}

/** A refusal stays in sight through later solves, since those are of the problem as it was. */
function onFile(id, refusal, use) {
  byId(id).onchange = async ({ target }) => {
    const [file] = target.files;
    dismiss("file");
    try {
      await use(file);
    } catch (error) {
      notify("file", `“${file.name}” was not ${refusal}, so the problem is as it was: ${error.message}`);
    }
    target.value = "";
  };
}

const showView = (show) => () => {
  show();
  preview.soon(0);
};
const actions = {
  solve: () => solve("jobs", ({ text, planar }) => [single(text, planar)]),
  compare: () => solve("jobs", ({ text, planar }) => forEachMethod(text, planar, methods)),
  "solve-many": () => solve("batches", ({ text }) => [asBatch(text, chosenCases())]),
  cancel: () => session.cancel(),
  new: () => session.begin(BLANK, "Untitled"),
  open: () => byId("file").click(),
  save: () => download("problem.json", editor.content().text),
  "add-table": () => byId("table-file").click(),
  "show-form": showView(() => editor.showForm()),
  "show-json": showView(() => editor.showJson()),
  "key-button": changeKey,
};
for (const [id, action] of Object.entries(actions)) byId(id).onclick = guarded(action);

onFile("file", "opened", async (file) => session.begin(await readProblem(file), file.name));
onFile("table-file", "added", async (file) => {
  const problem = session.problem;
  const csv = await readTable(file);
  if (problem !== session.problem) throw new Error("you have gone on to another problem.");
  editor.addTable(file.name, csv);
});
byId("example").onchange = guarded(
  ({ target: { value } }) =>
    value && session.go(value.startsWith("draft=") ? readAddress(`#${value}`) : { example: value }),
);
byId("method").onchange = guarded(({ target }) => {
  const { value } = target;
  target.value = preview.checked?.method ?? "auto";
  editor.setMethod(value);
  target.value = value;
});
byId("to-fault").onclick = () => editor.focusOnFault();
addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) byId("solve").click();
});
addEventListener(
  "popstate",
  guarded(() => session.follow()),
);
addEventListener("storage", () => offerProblems(examples, session));

offerMethods(methods);
editor.load(BLANK);
await guarded(() => session.follow())();
