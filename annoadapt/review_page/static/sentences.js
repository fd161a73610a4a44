/** The view of one sentence: its drawing, the selected word, and the verdicts. */

import { get, post } from "./api.js";
import { button, byId, classes, directionOf, fill, html, inTurn, isDense, kbd, percent, say } from "./dom.js";
import { draw } from "./drawing.js";
import { editorOf, itemsOf, joinEditor, splitEditor, TITLES } from "./editors.js";
import { closePicker, openPicker } from "./picker.js";

/** @typedef {import("./api.js").Sentence} Sentence */
/** @typedef {import("./dom.js").Command} Command */

const COLUMN_KEYS = {
  head: "h",
  deprel: "l",
  upos: "u",
  xpos: "p",
  lemma: "e",
  feats: "f",
  misc: "m",
  entity: "n",
};
const STATES = {
  open: "to check",
  edited: "edited, not yet accepted",
  checked: "checked",
  given: "from a revised file",
};

/** @type {?Sentence} */
let sentence = null;
/** @type {import("./api.js").RunnerUp[]} */
let runnersUp = [];
let vocabulary = {};
let partners = [];
let cursor = 1;
let anchor = 1; // the other end of the selection
let headInput = null; // while it is open, a click on a word chooses the head
let leaving = false;

const forms = () => sentence.new.words.map((word) => word.form);
const can = (name) => sentence.editable.includes(name);
const ownRunnersUp = () => runnersUp.filter((each) => each.word === cursor);

export async function loadVocabulary() {
  vocabulary = await get("vocabulary");
}

/** @param {{sentence: ?Sentence}} answer @param {number} [word] to select, by default the most doubtful */
export function showSentence(answer, word) {
  const same = answer.sentence?.position === sentence?.position;
  const scrolled = byId("drawing")?.scrollLeft;
  sentence = answer.sentence;
  runnersUp = [];
  if (!same) closePicker();
  if (!sentence) {
    const hint = "Export the corpus, or look at a sentence again with Go to.";
    fill(
      byId("sentences"),
      html("p", { class: "empty" }, "Every sentence is checked. ", hint),
      html("div", { id: "panel" }),
    );
    return;
  }
  const worst = sentence.doubts.toSorted((a, b) => b.chance - a.chance)[0]?.word;
  const first = worst ?? Math.max(1, 1 + sentence.changed.findIndex((names) => names.length));
  cursor = anchor = Math.min(word || (same ? cursor : first), sentence.new.words.length);
  render(same ? scrolled : undefined);
  const { position, version } = sentence;
  get("runners-up", { position, version }).then(
    ({ values }) => {
      if (sentence?.version !== version) return;
      runnersUp = values;
      renderWord();
    },
    () => {}, // they are only a help, and the next step says what is wrong
  );
}

/** Asks for the sentence again, after decisions that may bear on it. */
export async function reloadSentence() {
  showSentence(await (sentence ? get("sentence", { position: sentence.position }) : get("next")));
}

/** @param {number} [scrolled] */
function render(scrolled) {
  if (!byId("drawing")) {
    const panel = html("div", { id: "panel" }, html("div", { id: "word" }));
    const drawing = html("div", { id: "drawing", onpointerdown: press });
    fill(
      byId("sentences"),
      html("div", { id: "about" }),
      drawing,
      panel,
      html("div", { id: "verdicts", class: "row" }),
    );
  }
  const direction = directionOf(forms());
  const doubtful = new Set(sentence.doubts.map((each) => each.word));
  const words = forms().map((form, at) => {
    const style = classes(sentence.changed[at].length && "changed", doubtful.has(at + 1) && "doubtful");
    return [
      html("span", { class: style, "data-word": at + 1, onclick: (event) => clickWord(at + 1, event) }, form),
      " ",
    ];
  });
  const comments = sentence.comments
    .filter((line) => !/^#\s*(sent_id|text|migration_warning)\s*=/.test(line))
    .join("  ");
  fill(
    byId("about"),
    html(
      "div",
      { class: "row" },
      html("strong", {}, `Sentence ${(sentence.position + 1).toLocaleString("en")}`),
      html("span", { id: "state", class: `badge ${sentence.state}` }, STATES[sentence.state]),
      sentence.fault && html("span", { class: "badge doubtful" }, `in OLD, ${sentence.fault}`),
      html(
        "bdi",
        { class: "quiet comments", title: comments },
        [sentence.id, comments].filter(Boolean).join("  "),
      ),
      html("span", { class: "changed key" }, "changed"),
      html("span", { class: "doubtful key" }, "doubtful"),
    ),
    html("p", { id: "text", dir: direction, class: classes(isDense(forms()) && "dense") }, words),
  );
  fill(
    byId("verdicts"),
    verdictCommands().map((command, at) => button(command, at ? "" : "primary")),
    html("span", { class: "gap" }),
    wordCommands().map((command) => button(command)),
  );
  const drawing = byId("drawing");
  const drawn = draw(sentence, drawing.clientHeight);
  partners = drawn.partners;
  drawing.dir = direction;
  fill(
    drawing,
    ["old", "new"].map((side) =>
      html("div", { class: "side" }, html("span", { class: "caption" }, side), drawn[side]),
    ),
  );
  drawing.scrollLeft = scrolled ?? 0;
  drawing.scrollTop = drawing.scrollHeight;
  select(cursor, anchor);
}

/** @param {number} word @param {number} [other] the other end of the selection */
function select(word, other) {
  cursor = Math.max(1, Math.min(word, sentence.new.words.length));
  anchor = other ?? cursor;
  const within = (number) => number >= Math.min(cursor, anchor) && number <= Math.max(cursor, anchor);
  for (const node of byId("sentences").querySelectorAll("[data-word]")) {
    const number = Number(node.dataset.word);
    node.classList.toggle(
      "selected",
      node.closest("svg.old") ? partners[cursor - 1].includes(number - 1) : within(number),
    );
  }
  const drawing = byId("drawing");
  const box = drawing.querySelector(`svg.new .word[data-word="${cursor}"]`).getBoundingClientRect();
  const frame = drawing.getBoundingClientRect();
  if (box.left < frame.left + 120 || box.right > frame.right - 120) {
    drawing.scrollLeft += (box.left + box.right - frame.left - frame.right) / 2;
  }
  byId("text").querySelector(".selected")?.scrollIntoView({ block: "nearest" });
  renderWord();
}

/** @param {import("./api.js").Side} side @param {number} at @param {string} name */
function shownValue(side, at, name) {
  if (name === "entity") return side.spans.find(([, start, end]) => start <= at && at < end)?.[0] ?? "_";
  const value = side.words[at][name];
  if (name !== "head" || value === "_") return value;
  return value === "0" ? "root" : side.words[value - 1].form;
}

/** The selected word's columns, each with its old value if that differs, and its runners-up. */
function renderWord() {
  const doubt = sentence.doubts.find((each) => each.word === cursor);
  const fields = Object.keys(COLUMN_KEYS)
    .filter(can)
    .map((name) => {
      const now = shownValue(sentence.new, cursor - 1, name);
      const before = partners[cursor - 1].map((at) => shownValue(sentence.old, at, name)).join(" ") || "_";
      const parts = (value) =>
        name === "feats" || name === "misc" ? itemsOf(value) : itemsOf(value).length ? [value] : [];
      const gone = parts(before).filter((item) => !parts(now).includes(item));
      const chance = doubt?.columns[name];
      return html(
        "button",
        {
          type: "button",
          class: classes("field", name, chance >= 0.1 && "doubtful"),
          onclick: () => editColumn(name),
        },
        html(
          "span",
          { class: "name" },
          TITLES[name],
          kbd(COLUMN_KEYS[name]),
          chance >= 0.1 && html("span", { class: "chance" }, `${percent(chance)} wrong`),
        ),
        html(
          "span",
          { class: "value" },
          parts(now).length
            ? parts(now).map((item) =>
                html("bdi", { class: classes(!parts(before).includes(item) && "changed") }, item),
              )
            : "–",
        ),
        html(
          "span",
          { class: "value" },
          gone.map((item) => html("del", { dir: "auto" }, item)),
        ),
      );
    });
  const others = ownRunnersUp().map((each, at) => {
    const value = each.attribute === "head" ? (forms()[each.value - 1] ?? "root") : each.value;
    const name = TITLES[each.attribute] ?? each.attribute.slice(each.attribute.indexOf(".") + 1);
    return html(
      "button",
      { type: "button", onclick: () => takeRunnerUp(at) },
      kbd(String(at + 1)),
      html("span", { class: "quiet" }, name),
      html("bdi", {}, value === "_" ? "none" : value),
      html("span", { class: "quiet" }, percent(each.probability)),
    );
  });
  const { form, deps } = sentence.new.words[cursor - 1];
  const word = html(
    "div",
    { class: "selected-word" },
    html("bdi", {}, form),
    deps !== "_" && html("span", { class: "quiet" }, `DEPS ${deps}`),
  );
  fill(
    byId("word"),
    html("div", { class: "fields" }, word, fields),
    html(
      "div",
      { class: "row runners-up" },
      others.length > 0 && html("span", { class: "quiet" }, "Runners-up"),
      others,
    ),
  );
}

/** A click selects a word or edits what was clicked. Dragging a word onto another makes that its head. */
function press(down) {
  const wordAt = (target) => Number(target?.closest("svg.new [data-word]")?.dataset.word);
  const from = wordAt(down.target);
  if (down.button) return;
  const old = Number(down.target.closest("svg.old [data-word]")?.dataset.word);
  if (old) select(1 + partners.findIndex((own) => own.includes(old - 1)));
  if (!from) return;
  down.preventDefault();
  const column = down.target.closest("[data-column]")?.dataset.column;
  const release = (up) => {
    const to = wordAt(document.elementFromPoint(up.clientX, up.clientY));
    if (to && to !== from && can("head")) {
      select(from);
      send({ action: "set", word: from, attribute: "head", value: String(to) });
    } else if (to && to !== from && can("entity")) {
      select(to, from);
      editColumn("entity");
    } else if (clickWord(from, up) && column && can(column)) editColumn(column);
  };
  addEventListener("pointerup", release, { once: true });
}

/** @returns {boolean} whether the word was selected, and not chosen as a head */
function clickWord(word, event) {
  const choosing = headInput?.isConnected;
  closePicker();
  if (choosing) send({ action: "set", word: cursor, attribute: "head", value: String(word) });
  else select(word, event.shiftKey && can("entity") ? anchor : word);
  return !choosing;
}

/** Sends a step on the sentence as it is shown. After a conflict, it is shown as it now is. */
async function act(name, fields, message) {
  const { position, version } = sentence;
  try {
    showSentence(await post(name, { position, version, ...fields }));
    if (message) say(message);
  } catch (error) {
    if (error.isConflict) await reloadSentence();
    throw error;
  }
}

/** @param {object} edit */
function send(edit) {
  if (edit.value === null) return say("Write it as Name=Value.", true);
  const { position } = sentence;
  inTurn(() => sentence?.position === position && act("edit", { edit }, "Saved"));
}

/** A second key is ignored until the next sentence is there, which nobody has seen yet. */
function leave(name, message) {
  if (leaving) return;
  leaving = true;
  inTurn(() =>
    act(name, {}, message).finally(() => {
      leaving = false;
    }),
  );
}

const target = () => ({
  sentence,
  word: Math.min(cursor, anchor),
  last: Math.max(cursor, anchor),
  runnersUp: ownRunnersUp(),
  vocabulary,
  send,
});

/** @param {string} name */
function editColumn(name) {
  if (name !== "entity") select(cursor);
  const input = openPicker(byId("panel"), editorOf(target(), name));
  headInput = name === "head" ? input : null;
}

/** @param {number} at */
function takeRunnerUp(at) {
  const chosen = ownRunnersUp()[at];
  if (chosen) send({ action: "set", word: chosen.word, attribute: chosen.attribute, value: chosen.value });
}

function goTo() {
  openPicker(byId("panel"), {
    title: "Go to",
    hint: "A sentence's id or number, or some of its text.",
    options: () => [],
    choose: (text) =>
      inTurn(async () => showSentence(await get("find", { text, after: sentence?.position ?? 0 }))),
  });
}

function nextMarked() {
  const marked = forms()
    .map((_, at) => at + 1)
    .filter((word) => sentence.doubts.some((each) => each.word === word));
  const words = marked.length
    ? marked
    : sentence.changed.flatMap((names, at) => (names.length ? [at + 1] : []));
  if (words.length) select(words.find((word) => word > cursor) ?? words[0]);
}

/** @param {number} way 1 for right @param {boolean} extend */
function move(way, extend) {
  const step = directionOf(forms()) === "rtl" ? -way : way;
  select(cursor + step, extend && can("entity") ? anchor : undefined);
}

/** @type {Command} */
export const goToCommand = {
  keys: ["g"],
  label: "Go to",
  run: goTo,
  help: "Go to a sentence by its id, number or text",
};

/** @returns {Command[]} */
const verdictCommands = () =>
  [
    {
      keys: ["a"],
      label: "Accept",
      run: () => leave("accept", "Accepted and saved"),
      help: "Accept the new annotation as it is shown",
    },
    sentence.keepable && {
      keys: ["x"],
      label: "Keep old",
      run: () => leave("keep", "Kept and saved"),
      help: "Accept the old annotation instead",
    },
    { keys: [" "], label: "Skip", run: () => leave("skip"), help: "Leave the sentence for later" },
  ].filter(Boolean);

/** @returns {Command[]} */
const wordCommands = () =>
  [
    {
      keys: ["d"],
      label: "Next doubt",
      run: nextMarked,
      help: "Select the next doubtful word, or else the next changed one",
    },
    can("head") && {
      keys: ["w"],
      label: "Swap with head",
      run: () => send({ action: "swap", word: cursor }),
      help: "Put the word in its head's place, with the head below it",
    },
    can("words") && {
      keys: ["s"],
      label: "Split",
      run: () => openPicker(byId("panel"), splitEditor(target())),
      help: "Split the word",
    },
    can("words") && {
      keys: ["j"],
      label: "Join",
      run: () => openPicker(byId("panel"), joinEditor(target())),
      help: "Join the word with the next",
    },
  ].filter(Boolean);

/** @returns {Command[]} */
export function sentenceCommands() {
  if (!sentence) return [];
  return [
    ...verdictCommands(),
    { keys: ["ArrowLeft"], label: "Select the word to the left", run: (event) => move(-1, event.shiftKey) },
    { keys: ["ArrowRight"], label: "Select the word to the right", run: (event) => move(1, event.shiftKey) },
    { keys: ["Home"], label: "Select the first word", run: () => select(1) },
    { keys: ["End"], label: "Select the last word", run: () => select(Infinity) },
    ...Object.entries(COLUMN_KEYS)
      .filter(([name]) => can(name))
      .map(([name, key]) => ({ keys: [key], label: `Edit: ${TITLES[name]}`, run: () => editColumn(name) })),
    { keys: [..."123456"], label: "Take a runner-up", run: (event) => takeRunnerUp(event.key - 1) },
    ...wordCommands(),
  ];
}

addEventListener("resize", () => sentence && !byId("sentences").hidden && render());
