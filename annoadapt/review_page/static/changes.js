/** The view of changes: the kinds in a list, and the matches of one of them in context. */

import { get, post } from "./api.js";
import {
  button,
  byId,
  classes,
  counted,
  directionOf,
  fill,
  html,
  inTurn,
  openDialog,
  percent,
  say,
} from "./dom.js";

/** @typedef {import("./api.js").Kind} Kind */
/** @typedef {import("./api.js").Match} Match */

const ORIGINS = {
  yours: ["your rule", "Your rule. What it writes is final."],
  learned: ["learned rule", "A rule that was learned from the revised sentences."],
  made: ["made", "The models make this change."],
  "held back": ["suggested", "The models weighed this change and held it back. Accept it to make it."],
  similar: [
    "suggested",
    "A revised word shows this change, and these words like it lack it. Accept it to make it.",
  ],
};
const NEW_RULE = `rule my_rule {
  pattern { X [form="not", upos=ADV] }
  commands { X.upos = PART }
}`;
const LISTED = 150; // kinds, beyond the selected one

/** @type {Kind[]} */
let kinds = [];
/** @type {?Kind} */
let kind = null;
/** @type {Match[]} */
let matches = [];
let selected = -1; // a match, or -1 for the whole kind
let query = "";
let openSentence = null;

/** @param {(position: number) => void} handler for opening a match's sentence */
export function onOpenSentence(handler) {
  openSentence = handler;
}

const listed = () =>
  kinds.filter((each) => `${ORIGINS[each.origin][0]} ${each.title}`.toLowerCase().includes(query));

/** @param {?string} [name] the kind to select, by default the one that is */
export async function loadChanges(name = kind?.name) {
  ({ kinds } = await get("kinds"));
  if (!byId("kinds")) {
    const filter = html("input", {
      id: "filter",
      type: "search",
      placeholder: "Filter",
      "aria-label": "Filter the kinds",
    });
    filter.addEventListener("input", () => {
      query = filter.value.toLowerCase();
      inTurn(() => choose(listed()[0]));
    });
    filter.addEventListener(
      "keydown",
      (event) => ["Enter", "Escape", "ArrowDown"].includes(event.key) && filter.blur(),
    );
    const list = html(
      "section",
      {},
      html("div", { class: "row tools" }, filter, button(newRule)),
      html("div", { id: "kinds" }),
    );
    fill(byId("changes"), list, html("section", { id: "kind" }));
  }
  await choose(listed().find((each) => each.name === name) ?? listed()[0]);
}

/** After a refit, unless the person is going through matches. */
export const refreshChanges = () => selected < 0 && loadChanges();

/** @param {Kind} [chosen] @param {number} [count] the fewest matches to load */
async function choose(chosen, count = 1) {
  const found = [];
  let answer = null;
  while (chosen && (!answer || found.length < Math.min(count, answer.kind.count))) {
    answer = await get("matches", { kind: chosen.name, start: found.length });
    found.push(...answer.matches);
  }
  if (count === 1) selected = -1;
  [kind, matches] = [answer?.kind ?? null, found];
  kinds = kinds.map((each) => (each.name === kind?.name ? kind : each));
  render();
}

/** @param {Kind} each */
function stateOf(each) {
  if (each.origin === "yours") return null;
  if (each.open) return each.open < each.count && html("span", { class: "quiet" }, `${each.open} open`);
  return html(
    "span",
    { class: `badge ${each.verdict ?? ""}` },
    each.verdict ? `${each.verdict}ed` : "decided",
  );
}

function render() {
  const all = listed();
  const rows = all
    .slice(0, LISTED + all.indexOf(kind))
    .map((each) =>
      html(
        "tr",
        { class: classes(each === kind && "selected"), onclick: () => inTurn(() => choose(each)) },
        html("td", {}, html("span", { class: `badge ${ORIGINS[each.origin][0]}` }, ORIGINS[each.origin][0])),
        html("td", { class: "title" }, each.title, " ", stateOf(each)),
        html("td", { class: "figure" }, each.waiting ? "…" : each.count.toLocaleString("en")),
        html("td", { class: "figure" }, each.precision === null ? "" : percent(each.precision)),
      ),
    );
  const head = html(
    "tr",
    {},
    html("th", { colspan: 2 }, "Most errors expected first"),
    ["Matches", "Precision"].map((name) => html("th", { class: "figure" }, name)),
  );
  const more =
    all.length > rows.length &&
    html("p", { class: "quiet more" }, `and ${all.length - rows.length} more; the filter finds them`);
  fill(byId("kinds"), html("table", {}, html("thead", {}, head), html("tbody", {}, rows)), more);
  const scrolled = selected >= 0 ? byId("matches")?.scrollTop : 0;
  const none = kinds.length
    ? "No kind fits the filter."
    : "There are no changes yet. Revise a few sentences, or write a rule.";
  fill(byId("kind"), kind ? kindView() : html("p", { class: "empty" }, none));
  if (kind) byId("matches").scrollTop = scrolled;
  for (const row of byId("changes").querySelectorAll("tr.selected")) row.scrollIntoView({ block: "nearest" });
}

/** @param {{right: number, judged: number}} counts */
const agreement = ({ right, judged }) =>
  judged ? `Right in ${right} of ${counted(judged, "revised word")}.` : "No revised word shows it.";

function kindView() {
  const isOwn = kind.origin === "yours";
  const facts = [
    `${counted(kind.count, "match", "matches")} in unchecked sentences${kind.made && kind.made < kind.count ? `, ${kind.made} of them made` : ""}.`,
    agreement(kind),
  ];
  const rows = matches.map((match, at) => {
    const verdict = (value, label) =>
      html(
        "button",
        {
          type: "button",
          class: value,
          "aria-pressed": String(match.accepted === (value === "accept")),
          onclick: () => decide(match.accepted === (value === "accept") ? "open" : value, at),
        },
        label,
      );
    const open = html(
      "button",
      { type: "button", onclick: () => openSentence(match.position), title: "Open the sentence" },
      "Open",
    );
    return html(
      "tr",
      { class: classes(at === selected && "selected") },
      matchCells(match),
      html(
        "td",
        { class: "figure quiet" },
        match.probability === null ? "" : percent(match.probability),
        !match.made && kind.made > 0 && html("div", {}, "not made"),
      ),
      html(
        "td",
        { class: "buttons" },
        !isOwn && [verdict("accept", "Accept"), verdict("reject", "Reject")],
        open,
      ),
    );
  });
  const more = { keys: [], label: "Show more", run: () => inTurn(() => choose(kind, matches.length + 1)) };
  return [
    html(
      "div",
      { class: "summary" },
      html("h2", {}, kind.title, " ", stateOf(kind)),
      html("p", {}, ORIGINS[kind.origin][1], " ", kind.waiting ? "It is being applied." : facts.join(" ")),
      ["yours", "learned"].includes(kind.origin) && html("pre", {}, kind.rule),
      html(
        "div",
        { class: "row" },
        kindCommands().map((command, at) => button(command, at || isOwn ? "" : "primary")),
      ),
    ),
    html(
      "div",
      { id: "matches" },
      html("table", {}, html("tbody", {}, rows)),
      matches.length < kind.count && html("p", { class: "more" }, button(more)),
    ),
  ];
}

/** @param {Match} match */
function matchCells({ context, changes }) {
  const words = context.map(([form, marked]) => [marked ? html("mark", {}, form) : form, " "]);
  return html(
    "td",
    { class: "context" },
    html("div", { dir: directionOf(context.map(([form]) => form)) }, words),
    html("div", { class: "quiet" }, changes.join("; ")),
  );
}

/** @param {string} verdict @param {number} [match] by default the whole kind */
function decide(verdict, match) {
  const { name, version } = kind;
  inTurn(async () => {
    try {
      await post("decide", { kind: name, version, verdict, match });
    } catch (error) {
      if (error.isConflict) await loadChanges();
      throw error;
    }
    say("Saved");
    if (match === undefined) return choose(kind);
    selected = Math.min(match + (verdict === "open" ? 0 : 1), kind.count - 1);
    await choose(kind, Math.max(matches.length, selected + 1, 2));
  });
}

/** @param {number} way */
function move(way) {
  inTurn(async () => {
    if (selected < 0) {
      const next = listed()[listed().indexOf(kind) + way];
      return next && choose(next);
    }
    selected = Math.max(0, Math.min(selected + way, kind.count - 1));
    return selected < matches.length ? render() : choose(kind, selected + 1);
  });
}

/** @param {number} at */
function selectMatch(at) {
  inTurn(() => {
    selected = Math.min(at, matches.length - 1);
    render();
  });
}

/** A rule is applied only once its matches have been shown. @param {?string} name @param {string} original */
function editRule(name, original) {
  const editor = html("textarea", { rows: 8, spellcheck: "false", "aria-label": "The rule" }, original);
  const result = html("div", { id: "preview" });
  let previewed = null;
  const attempt = (step) =>
    inTurn(() => step().catch((error) => fill(result, html("p", { class: "problem" }, error.message))));
  const save = async (text) => {
    const answer = await post("rule", { name, original, text });
    dialog.close();
    say(text ? "Rule saved" : "Rule deleted");
    await loadChanges(answer.kind);
  };
  const preview = async (text) => {
    fill(result, html("p", { class: "quiet" }, "Matching…"));
    const found = await post("preview", { name, text });
    const rows = found.matches.map((match) => html("tr", {}, matchCells(match)));
    fill(
      result,
      html(
        "p",
        {},
        `${counted(found.count, "match", "matches")} in unchecked sentences. ${agreement(found)}`,
      ),
      html("table", {}, html("tbody", {}, rows)),
    );
    previewed = text;
    showButtons();
  };
  const proceed = () => {
    const step = editor.value === previewed ? save : preview;
    const text = editor.value;
    attempt(() => step(text));
  };
  const buttons = html("div", { class: "row" });
  const showButtons = () =>
    fill(
      buttons,
      button(
        {
          keys: ["Ctrl+Enter"],
          label: editor.value === previewed ? "Apply the rule" : "Show its matches",
          run: proceed,
        },
        "primary",
      ),
      name && button({ keys: [], label: "Delete the rule", run: () => attempt(() => save("")) }),
    );
  editor.addEventListener("input", showButtons);
  const about = html(
    "p",
    { class: "quiet" },
    "A rule in Grew's language. It reads the old annotation, and what it writes is final.",
  );
  const form = html(
    "div",
    { onkeydown: (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && proceed() },
    about,
    editor,
    buttons,
    result,
  );
  showButtons();
  const dialog = openDialog(name ? "Edit your rule" : "Write a rule", form);
}

const newRule = { keys: ["n"], label: "New rule", run: () => editRule(null, NEW_RULE), help: "Write a rule" };

/** @returns {import("./dom.js").Command[]} */
function kindCommands() {
  const isOwn = kind.origin === "yours";
  const edit = {
    keys: ["e"],
    label: isOwn ? "Edit the rule" : "Edit as a rule",
    run: () => editRule(isOwn ? kind.title : null, kind.rule),
  };
  const some = kind.open && kind.open < kind.count ? "the rest" : "all";
  return [
    !isOwn && { keys: selected < 0 ? ["a"] : [], label: `Accept ${some}`, run: () => decide("accept") },
    !isOwn && { keys: selected < 0 ? ["x"] : [], label: `Reject ${some}`, run: () => decide("reject") },
    !isOwn &&
      kind.open < kind.count && {
        keys: selected < 0 ? ["u"] : [],
        label: "Reopen",
        run: () => decide("open"),
      },
    kind.rule && edit,
    selected < 0
      ? kind.count && {
          keys: ["ArrowRight"],
          label: "One by one",
          run: () => selectMatch(0),
          help: "Go through the matches one by one",
        }
      : { keys: ["ArrowLeft", "Escape"], label: "Back to the kinds", run: () => selectMatch(-1) },
  ].filter(Boolean);
}

/** @returns {import("./dom.js").Command[]} */
export function changeCommands() {
  const onMatch = kind && selected >= 0;
  const decidable = onMatch && kind.origin !== "yours";
  return [
    { keys: ["ArrowDown"], label: "Select the next kind or match", run: () => move(1) },
    { keys: ["ArrowUp"], label: "Select the previous one", run: () => move(-1) },
    ...(kind ? kindCommands() : []),
    decidable && { keys: ["a"], label: "Accept this match", run: () => decide("accept", selected) },
    decidable && { keys: ["x"], label: "Reject this match", run: () => decide("reject", selected) },
    decidable && { keys: ["u"], label: "Reopen this match", run: () => decide("open", selected) },
    onMatch && {
      keys: ["o"],
      label: "Open its sentence",
      run: () => openSentence(matches[selected].position),
    },
    { keys: ["/"], label: "Filter the kinds", run: () => byId("filter").focus() },
    newRule,
  ].filter(Boolean);
}
