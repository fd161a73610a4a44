/** What the page says of the learning, and the export. */

import { post } from "./api.js";
import { button, byId, counted, fill, html, inTurn, openDialog } from "./dom.js";

let status = null;
let drawn = "";

function newsOf({ news, ready }) {
  if (!ready) return "";
  if (!news) return "Nothing is learned yet. Edit these sentences into the new guideline and accept them.";
  const source = news.revised ? `Learned from ${counted(news.revised, "sentence")}` : "Applied your rules";
  const kinds = news.kinds.map(([name, count]) => `${name} (${count})`).join(", ");
  return news.words
    ? `${source}, which changed ${counted(news.words, "word")}: ${kinds}.`
    : `${source}, which changed nothing further.`;
}

function forecastOf({ forecast, news, open }) {
  if (!forecast) return news && open ? "Too few sentences are revised to forecast the errors." : "";
  const left =
    forecast.wrong < 1
      ? "Hardly a word should still be wrong."
      : `About ${counted(forecast.wrong, "word")} still wrong, ${Math.round(forecast.ahead)} in the next ${counted(forecast.sentences, "sentence")}.`;
  if (forecast.pays === null) return `${left} A rough guess so far: go on.`;
  return `${left} ${forecast.pays ? "Going on pays." : "Going on pays little."}`;
}

/** @param {object} latest the server's status */
export function showStatus(latest) {
  status = latest;
  if (drawn === JSON.stringify(status)) return; // buttons keep their focus
  drawn = JSON.stringify(status);
  document.title = `${status.corpus} – annoadapt review`;
  fill(byId("corpus"), status.corpus);
  fill(
    byId("counts"),
    status.ready &&
      `${status.checked.toLocaleString("en")} checked, ${status.open.toLocaleString("en")} to go`,
  );
  const notes = {
    keys: [],
    label: counted(status.notices.length, "note"),
    run: () => openDialog("Notes from the learning", list(status.notices)),
  };
  fill(
    byId("learning"),
    status.learning
      ? html("span", { class: "badge busy" }, status.export?.state === "running" ? "exporting" : "learning")
      : !status.current && button(learnCommand),
    html("span", { class: "news", title: newsOf(status) }, newsOf(status)),
    html("span", { id: "forecast" }, forecastOf(status)),
    status.notices.length > 0 && button(notes),
  );
  showWarnings(status.warnings);
  if (byId("exported")) fill(byId("exported"), exportResult());
}

/** @param {string[]} warnings */
export function showWarnings(warnings) {
  if (warnings !== status?.warnings) drawn = "";
  fill(
    byId("warnings"),
    warnings.map((text) => html("p", {}, text)),
  );
}

/** @param {string[]} items */
const list = (items) =>
  html(
    "ul",
    {},
    items.map((text) => html("li", {}, text)),
  );

function exportResult() {
  if (!status.export) return null;
  const { path, state, error, notices = [] } = status.export;
  if (state === "running")
    return html("p", {}, "Learning from everything and writing. You can go on working.");
  if (error) return html("p", { class: "problem" }, `Nothing was exported: ${error}`);
  return [html("p", { class: "done" }, `Exported to ${path}`), notices.length > 0 && list(notices)];
}

function openExport() {
  const path = html("input", { type: "text", spellcheck: "false", "aria-label": "File or folder" });
  const question = html("p", { class: "problem" });
  const start = html("button", { type: "submit", class: "primary" }, "Export");
  let confirmed = null;
  path.value = status.export?.path ?? status.suggestedPath;
  const submit = (event) => {
    event.preventDefault();
    const wanted = path.value;
    const overwrite = confirmed === wanted;
    inTurn(async () => {
      try {
        const { exists } = await post("export", { path: wanted, overwrite });
        confirmed = exists ? wanted : null;
        fill(question, exists && `${wanted} exists. Export again to replace it.`);
        if (!exists) showStatus({ ...status, export: { path: wanted, state: "running" } });
      } catch (error) {
        fill(question, error.message);
      }
    });
  };
  openDialog(
    "Export the new corpus",
    html(
      "p",
      {},
      "A file, or a folder ending in / for the files of OLD under their names. A relative path starts where the command was run.",
    ),
    html("form", { class: "row", onsubmit: submit }, path, start),
    question,
    status.unfinished > 0 &&
      html(
        "p",
        { class: "problem" },
        `The edits of ${counted(status.unfinished, "sentence")} are left out until you accept them.`,
      ),
    html("div", { id: "exported" }, exportResult()),
    html("p", { class: "quiet" }, "It is what this command gives, with your decisions on changes applied:"),
    html("pre", {}, `${status.command} -o NEW`),
  );
  path.select();
}

export const exportCommand = { keys: ["E"], label: "Export", run: openExport, help: "Write the new corpus" };

export const learnCommand = {
  keys: ["r"],
  label: "Learn now",
  run: () => inTurn(async () => showStatus(await post("refit"))),
  help: "Learn from the latest sentences now",
};
