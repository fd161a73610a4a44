/** What the picker asks for each kind of edit of a word. */

import { percent } from "./dom.js";
import { completions } from "./picker.js";

/**
 * @typedef {object} Target
 * @property {import("./api.js").Sentence} sentence
 * @property {number} word from 1
 * @property {number} last the last word of the selection
 * @property {import("./api.js").RunnerUp[]} runnersUp of this word
 * @property {Record<string, string[]>} vocabulary
 * @property {(edit: object) => void} send
 */

export const TITLES = {
  head: "Head",
  deprel: "Label",
  upos: "UPOS",
  xpos: "XPOS",
  lemma: "Lemma",
  feats: "Features",
  misc: "MISC",
  entity: "Entity",
};

/** @param {string} column */
export const itemsOf = (column) => (column === "_" ? [] : column.split("|"));

/** @param {Target} target @param {string} name */
function columnEditor({ sentence, word, runnersUp, vocabulary, send }, name) {
  const own = sentence.new.words[word - 1];
  const likely = runnersUp.filter((each) => each.attribute === name).map((each) => each.value);
  return {
    title: `${TITLES[name]} of “${own.form}”`,
    options: (typed) =>
      completions([...likely, ...(vocabulary[name] ?? [own[name], own.form, own.form.toLowerCase()])], typed),
    choose: (value) => send({ action: "set", word, attribute: name, value }),
  };
}

/** @param {Target} target */
function headEditor({ sentence, word, runnersUp, send }) {
  const forms = ["root", ...sentence.new.words.map((each) => each.form)];
  const chances = new Map(
    runnersUp
      .filter((each) => each.attribute === "head")
      .map((each) => [Number(each.value), each.probability]),
  );
  const heads = [...forms.keys()].filter((head) => head !== word);
  heads.sort(
    (a, b) => (chances.get(b) ?? 0) - (chances.get(a) ?? 0) || Math.abs(a - word) - Math.abs(b - word),
  );
  const fits = (head, typed) =>
    /^\d+$/.test(typed) ? head === Number(typed) : forms[head].toLowerCase().startsWith(typed.toLowerCase());
  return {
    title: `Head of “${forms[word]}”`,
    hint: "Type its number or form, 0 for the root, or click it.",
    markFirst: true,
    options: (typed) =>
      heads
        .filter((head) => fits(head, typed))
        .map((head) => ({
          label: `${head} ${forms[head]}`,
          value: String(head),
          note: chances.has(head) && percent(chances.get(head)),
        })),
    choose: (value) => send({ action: "set", word, attribute: "head", value }),
  };
}

/** FEATS or MISC. @param {Target} target @param {string} name */
function itemEditor({ sentence, word, vocabulary, send }, name) {
  const own = sentence.new.words[word - 1];
  const removals = itemsOf(own[name]).map((item) => ({
    label: `remove ${item}`,
    value: `${item.split("=")[0]}=`,
  }));
  const known = (vocabulary[name] ?? []).filter((item) => !itemsOf(own[name]).includes(item));
  return {
    title: `${TITLES[name]} of “${own.form}”`,
    hint: "Name=Value sets one, Name= removes it, and _ all.",
    options: (typed) => [
      ...removals.filter((each) => each.value.toLowerCase().startsWith(typed.toLowerCase())),
      ...completions(known, typed),
    ],
    choose: (typed) => {
      if (typed === "_") return send({ action: "set", word, attribute: name, value: "_" });
      for (const item of typed.split("|")) {
        const [key, ...value] = item.split("=");
        send({
          action: "set",
          word,
          attribute: `${name}.${key.trim()}`,
          value: value.length ? value.join("=") : null,
        });
      }
    },
  };
}

/** @param {Target} target */
function entityEditor({ sentence, word, last, vocabulary, send }) {
  const span = sentence.new.spans.find(([, start, end]) => start < word && word <= end);
  const [first, end] = span && word === last ? [span[1] + 1, span[2]] : [word, last];
  const forms = sentence.new.words.slice(first - 1, end).map((each) => each.form);
  return {
    title: `Entity “${forms.join(" ")}”`,
    hint: "_ removes it. Shift with ← → or a click selects more words.",
    options: (typed) => [
      ...completions(vocabulary.entity ?? [], typed).slice(0, 11),
      { label: "no entity", value: "_" },
    ],
    choose: (value) => send({ action: "span", word: first, last: end, value }),
  };
}

/** @param {Target} target */
export function splitEditor({ sentence, word, send }) {
  const { form } = sentence.new.words[word - 1];
  const characters = [...form];
  const cuts = characters
    .slice(1)
    .map((_, at) => `${characters.slice(0, at + 1).join("")} ${characters.slice(at + 1).join("")}`);
  return {
    title: `Split “${form}”`,
    hint: "Put a space between the words.",
    value: form,
    options: (typed) => {
      if (!typed.includes(" ")) return cuts.map((value) => ({ label: value, value }));
      const token = {
        label: typed,
        value: typed,
        note: `within the multiword token “${form}”`,
        extra: { multiword: true },
      };
      return [
        { label: typed, value: typed, note: "as tokens of their own" },
        ...(sentence.editable.includes("multiwords") ? [token] : []),
      ];
    },
    choose: (value, extra) => send({ action: "split", word, value, ...extra }),
  };
}

/** @param {Target} target */
export function joinEditor({ sentence, word, send }) {
  const forms = sentence.new.words.slice(word - 1, word + 1).map((each) => each.form);
  return {
    title: `Join “${forms.join("” and “")}” as`,
    value: forms.join(""),
    options: () => ["", " ", "-", "_"].map((glue) => ({ label: forms.join(glue), value: forms.join(glue) })),
    choose: (value) => send({ action: "join", word, value }),
  };
}

/** @param {Target} target @param {string} name a column */
export function editorOf(target, name) {
  const editor = { head: headEditor, feats: itemEditor, misc: itemEditor, entity: entityEditor }[name];
  return (editor ?? columnEditor)(target, name);
}
