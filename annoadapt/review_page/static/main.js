/** The page: its two views, the keyboard, and asking the server how the learning goes. */

import { get, post } from "./api.js";
import { changeCommands, loadChanges, onOpenSentence, refreshChanges } from "./changes.js";
import { button, byId, fill, html, inTurn, kbd, openDialog, say } from "./dom.js";
import { closePicker } from "./picker.js";
import { goToCommand, loadVocabulary, reloadSentence, sentenceCommands, showSentence } from "./sentences.js";
import { exportCommand, learnCommand, showStatus, showWarnings } from "./status.js";

const POLL = 700; // milliseconds

let view = "sentences";
let fits = null; // as many as the server had made when it was last asked

/** @param {string} name */
function showView(name) {
  view = name;
  closePicker();
  for (const each of ["sentences", "changes"]) byId(each).hidden = each !== name;
  fill(
    byId("views"),
    views.map((command) => button(command, command.view === name ? "current" : "")),
  );
}

/** @param {string} name @param {() => Promise<void>} load */
function switchTo(name, load) {
  inTurn(() => {
    showView(name);
    return load();
  });
}

const views = [
  { view: "sentences", keys: ["v"], label: "Sentences", run: () => switchTo("sentences", reloadSentence) },
  { view: "changes", keys: ["c"], label: "Changes", run: () => switchTo("changes", loadChanges) },
];

async function undo() {
  const answer = await post("undo");
  showView("sentence" in answer ? "sentences" : "changes");
  await ("sentence" in answer ? showSentence(answer) : loadChanges(answer.kind));
  say("Undone");
}

function goTo() {
  if (view !== "sentences") showView("sentences");
  goToCommand.run();
}

function help() {
  const rows = commands()
    .filter((command) => command.keys.length)
    .map(({ keys, label, help }) =>
      html(
        "div",
        {},
        html("dt", {}, keys.length > 2 ? [kbd(keys[0]), "–", kbd(keys.at(-1))] : keys.map(kbd)),
        html("dd", {}, help ?? label),
      ),
    );
  const mouse =
    "With the mouse: click a word to select it, click a label or tag to edit it, and drag a word onto its new head.";
  openDialog(
    "Keys in this view",
    html("dl", {}, rows),
    view === "sentences" && html("p", { class: "quiet" }, mouse),
  );
}

const general = [
  {
    keys: ["z", "Backspace"],
    label: "Undo",
    run: () => inTurn(undo),
    help: "Undo the last step in this tab",
  },
  { ...goToCommand, run: goTo },
  exportCommand,
  { keys: ["?"], label: "Keys", run: help, help: "Show the keys" },
];

const commands = () => [
  ...(view === "sentences" ? sentenceCommands() : changeCommands()),
  ...views,
  learnCommand,
  ...general,
];

addEventListener("keydown", (event) => {
  if (fits === null || byId("dialog").open || event.target.matches("input, textarea")) return;
  const modified = event.ctrlKey || event.metaKey || event.altKey;
  if (modified && (event.key !== "z" || event.altKey)) return;
  if (event.key === " " && event.target.matches("button:focus-visible")) return;
  const command = commands().find(({ keys }) => keys.includes(event.key));
  if (!command) return;
  event.preventDefault();
  // A key that is held down must not accept one sentence after another.
  if (!event.repeat || event.key.startsWith("Arrow")) command.run(event);
});

// A button that was clicked gives up the focus, so that Space skips and does not click it again.
addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());

onOpenSentence((position) =>
  switchTo("sentences", async () => showSentence(await get("sentence", { position }))),
);

async function poll() {
  try {
    const status = await get("status");
    showStatus(status);
    if (status.ready && status.fits !== fits) {
      if (fits === null) {
        showView("sentences");
        fill(
          byId("commands"),
          general.map((command) => button(command)),
        );
        showSentence(await get("next"));
      } else if (view === "changes") inTurn(refreshChanges);
      fits = status.fits;
      await loadVocabulary();
    }
  } catch (error) {
    showWarnings([
      error.status === 401 ? "The server was started anew. Open the address that it printed." : error.message,
    ]);
  }
  setTimeout(poll, POLL);
}

poll();
