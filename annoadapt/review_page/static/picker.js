/** A one-line editor with values to choose from. */

import { button, classes, fill, html } from "./dom.js";

/** @typedef {{label: string, value: string, note?: string, extra?: object}} Option */

const MOST = 12;
let current = null;

export function closePicker() {
  current?.remove();
  current = null;
}

/**
 * Enter takes the option that is marked, and otherwise what was typed.
 * @param {Element} place where it opens
 * @param {{title: string, hint?: string, value?: string, options: (typed: string) => Option[],
 *   choose: (value: string, extra?: object) => void, markFirst?: boolean}} request
 */
export function openPicker(place, { title, hint, value = "", options, choose, markFirst }) {
  closePicker();
  const input = html("input", {
    type: "text",
    dir: "auto",
    spellcheck: "false",
    autocomplete: "off",
    "aria-label": title,
  });
  const list = html("div", { class: "options" });
  let shown = [];
  let marked = -1;

  const finish = (option) => {
    closePicker();
    if (option) choose(option.value, option.extra);
    else if (input.value.trim()) choose(input.value.trim());
  };
  const show = () =>
    fill(
      list,
      shown.map((option, at) =>
        html(
          "button",
          {
            type: "button",
            tabindex: -1,
            class: classes(at === marked && "marked"),
            onclick: () => finish(option),
          },
          html("bdi", {}, option.label),
          option.note && html("span", { class: "quiet" }, option.note),
        ),
      ),
    );
  const filter = () => {
    shown = options(input.value.trim()).slice(0, MOST);
    marked = markFirst && input.value && shown.length ? 0 : -1;
    show();
  };

  input.value = value;
  input.addEventListener("input", filter);
  input.addEventListener("keydown", (event) => {
    if (event.isComposing) return;
    const move = { ArrowDown: 1, ArrowUp: -1, Tab: event.shiftKey ? -1 : 1 }[event.key];
    if (event.key === "Enter") finish(shown[marked]);
    else if (event.key === "Escape") closePicker();
    else if (!move) return;
    else if (shown.length) {
      marked = (Math.max(marked, move > 0 ? -1 : 0) + move + shown.length) % shown.length;
      show();
    }
    event.preventDefault();
    event.stopPropagation();
  });
  const line = html(
    "div",
    { class: "row" },
    html("strong", {}, title),
    input,
    button({ keys: ["Enter"], label: "Set", run: () => finish(shown[marked]) }),
    button({ keys: ["Esc"], label: "Cancel", run: closePicker }),
    html("span", { class: "quiet" }, hint ?? "Tab goes through the values below."),
  );
  current = html("div", { class: "picker" }, line, list);
  place.append(current);
  filter();
  input.focus();
  return input;
}

/** The values that begin with what was typed, then those that hold it. @param {string[]} values @param {string} typed */
export function completions(values, typed) {
  const place = (value) => value.toLowerCase().indexOf(typed.toLowerCase());
  const unique = [...new Set(values)];
  const found = [
    ...unique.filter((value) => place(value) === 0),
    ...unique.filter((value) => place(value) > 0),
  ];
  return found.map((value) => ({ label: value, value }));
}
