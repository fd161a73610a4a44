/** Building elements. Strings only ever become text nodes, so a corpus cannot add markup. */

/** @typedef {Node | string | false | null | undefined | Child[]} Child */
/** @typedef {{keys: string[], label: string, run: () => void, help?: string}} Command */

const KEY_NAMES = { " ": "Space", ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓" };

/** @param {Element} node @param {Record<string, any>} attributes @param {Child[]} children */
function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

/** Replaces an element's content. @param {Element} node @param {...Child} children */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return node;
}

/** @param {string} name @param {Record<string, any>} [attributes] @param {...Child} children */
export const html = (name, attributes = {}, ...children) =>
  build(document.createElement(name), attributes, children);

/** @param {string} name @param {Record<string, any>} [attributes] @param {...Child} children */
export const svg = (name, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);

/** @param {string} id */
export const byId = (id) => document.getElementById(id);

/** @param {...(string | false | null | undefined)} names */
export const classes = (...names) => names.filter(Boolean).join(" ");

/** @param {string} key */
export const kbd = (key) => html("kbd", {}, KEY_NAMES[key] ?? key);

/** A button that shows its key. @param {Command} command @param {string} [style] */
export const button = ({ keys, label, run, help }, style) =>
  html(
    "button",
    { type: "button", class: style, onclick: () => run(), title: help },
    label,
    keys[0] && kbd(keys[0]),
  );

/** As in "1 word" and "1,200 words". @param {number} count @param {string} noun @param {string} [plural] */
export const counted = (count, noun, plural = `${noun}s`) =>
  `${Math.round(count).toLocaleString("en")} ${Math.round(count) === 1 ? noun : plural}`;

/** @param {number} share */
export const percent = (share) =>
  share < 0.005 ? "<1%" : share >= 0.995 ? ">99%" : `${Math.round(100 * share)}%`;

const RIGHT_TO_LEFT = /[\p{sc=Arabic}\p{sc=Hebrew}\p{sc=Syriac}\p{sc=Thaana}\p{sc=Nko}\p{sc=Adlam}]/u;
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}]/u;

/** @param {string[]} forms @param {RegExp} script */
const mostlyIn = (forms, script) =>
  2 * forms.filter((form) => script.test(form)).length > forms.filter((form) => /\p{L}/u.test(form)).length;

/** @param {string[]} forms */
export const directionOf = (forms) => (mostlyIn(forms, RIGHT_TO_LEFT) ? "rtl" : "ltr");

/** Han characters need a larger size to be read. @param {string[]} forms */
export const isDense = (forms) => mostlyIn(forms, UNSPACED);

let timer = 0;

/** Shows a message for a while. @param {string} text @param {boolean} [isError] */
export function say(text, isError = false) {
  const node = byId("message");
  node.textContent = text.charAt(0).toUpperCase() + text.slice(1);
  node.className = isError ? "error" : "saved";
  clearTimeout(timer);
  timer = setTimeout(() => fill(node), isError ? 9000 : 1800);
}

let last = Promise.resolve();
let waiting = 0;

/** Runs the steps of a person in the order of their keys, and shows what fails. @param {() => any} step */
export function inTurn(step) {
  waiting += 1;
  document.body.ariaBusy = "true";
  last = last
    .then(step)
    .catch((error) => say(error.message, true))
    .finally(() => {
      waiting -= 1;
      document.body.ariaBusy = String(waiting > 0);
    });
}

/** @param {string} title @param {...Child} content */
export function openDialog(title, ...content) {
  const dialog = byId("dialog");
  const close = button({ keys: ["Esc"], label: "Close", run: () => dialog.close() });
  fill(
    dialog,
    html("div", { class: "dialog-body" }, content),
    html("div", { class: "row title" }, html("h2", {}, title), close),
  );
  dialog.showModal();
  return dialog;
}
