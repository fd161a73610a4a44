/** Draws the old annotation above the new one in SVG, with equal words in one column. */

import { classes, directionOf, isDense, svg } from "./dom.js";

/** @typedef {import("./api.js").Sentence} Sentence */
/** @typedef {import("./api.js").Side} Side */
/** @typedef {{left: number, right: number, middle: number}} Box */

const SIZE = { form: 16, denseForm: 19, small: 12 }; // of the fonts, in pixels
const PADDING = 18;
const MARGIN = 14;
const LEVEL = { least: 15, most: 26, upper: 5 }; // the height of one level of arcs or spans
const LOWER = 3; // levels of arcs that keep their height when a deep tree is squeezed
const LONGEST = 28; // characters of a value that are drawn

const ruler = document.createElement("canvas").getContext("2d");

/** @param {string} text */
const cut = (text) => ([...text].length > LONGEST ? `${[...text].slice(0, LONGEST - 1).join("")}…` : text);

/** @param {string} text @param {number} size */
function widthOf(text, size) {
  ruler.font = `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(cut(text)).width;
}

/** Each interval's level: one above the highest that it overlaps and is longer than. @param {number[][]} ends */
function levelsOf(ends) {
  const heights = [];
  const levels = [];
  const length = (at) => ends[at][1] - ends[at][0];
  for (const at of [...ends.keys()].sort((a, b) => length(a) - length(b) || b - a)) {
    const [start, end] = ends[at];
    levels[at] = 1 + heights.slice(start, end).reduce((most, each) => Math.max(most, each), 0);
    for (let gap = start; gap < end; gap += 1) heights[gap] = levels[at];
  }
  return levels;
}

/** The arcs or else the spans of one side, each with its level. @param {Side} side */
function structureOf(side) {
  const arcs = side.tree ? side.words.map((word, at) => ({ at, head: Number(word.head) - 1 })) : [];
  const ends = side.tree
    ? arcs.map(({ at, head }) => (head < 0 ? [at, at] : [Math.min(at, head), Math.max(at, head)]))
    : side.spans.map(([, start, end]) => [start, end]);
  const levels = levelsOf(ends);
  return { arcs, levels, depth: Math.max(0, ...levels) + (side.tree ? 1 : 0) };
}

/** The rows below the forms: the tag, and a line for what else changed. @param {Sentence} sentence */
function rowsOf(sentence) {
  const words = [...sentence.old.words, ...sentence.new.words];
  const tag = ["upos", "xpos"].find((name) => words.some((word) => word[name] !== "_"));
  const others = sentence.changed.map((names) =>
    ["lemma", "xpos", "feats", "misc"].filter((name) => name !== tag && names.includes(name)).join(" "),
  );
  return { tag, others };
}

/** Where each old and new word stands. @param {Sentence} sentence */
function layOut(sentence, rows, formSize, mirrored) {
  const own = (side) =>
    side.words.map((word, at) => {
      const span = side.spans.filter(([, start, end]) => !side.tree && start === at && end === at + 1);
      const small = [word[rows.tag] ?? "", side.tree ? word.deprel : "", ...span.map(([label]) => label)];
      if (side === sentence.new) small.push(rows.others[at]);
      const number = side === sentence.new ? widthOf(String(at + 1), 10) : 0;
      return (
        PADDING +
        Math.max(widthOf(word.form, formSize) + number, ...small.map((text) => widthOf(text, SIZE.small)))
      );
    });
  const widths = [own(sentence.old), own(sentence.new)];
  const boxes = [[], []];
  let x = MARGIN;
  for (const counts of sentence.groups) {
    const parts = counts.map((count, side) =>
      widths[side].slice(boxes[side].length, boxes[side].length + count),
    );
    const sums = parts.map((each) => each.reduce((sum, width) => sum + width, 0));
    const total = Math.max(...sums);
    parts.forEach((each, side) => {
      let left = x;
      for (const width of each) {
        const right = left + (width * total) / sums[side];
        boxes[side].push({ left, right, middle: (left + right) / 2 });
        left = right;
      }
    });
    x += total;
  }
  const width = x + MARGIN;
  const flip = ({ left, right, middle }) => ({
    left: width - right,
    right: width - left,
    middle: width - middle,
  });
  return { width, boxes: mirrored ? boxes.map((each) => each.map(flip)) : boxes };
}

/** @param {string} content @param {number} x @param {number} y @param {Record<string, any>} attributes */
const text = (content, x, y, attributes) => svg("text", { x, y, ...attributes }, cut(content));

function drawArcs(side, boxes, structure, base, rise, marks) {
  const lines = [];
  const labels = [];
  for (const { at, head } of structure.arcs) {
    const to = boxes[at].middle;
    const top = base - rise(head < 0 ? structure.depth : structure.levels[at]);
    const way = head < 0 ? 0 : Math.sign(to - boxes[head].middle);
    // Longer arcs leave nearer to the middle of their head, so that none crosses another.
    const from = head < 0 ? to : boxes[head].middle + way * (4 + 10 / structure.levels[at]);
    const bend = `Q${from} ${top} ${from + 8 * way} ${top}H${to - 8 * way}Q${to} ${top} ${to} ${top + 8}`;
    const d = head < 0 ? `M${to} ${top}V${base - 5}` : `M${from} ${base}V${top + 8}${bend}V${base - 5}`;
    const label = side.words[at].deprel;
    const half = widthOf(label, SIZE.small) / 2 + 2;
    // On a long arc the label stays near its word, where it is in view together with that.
    const along = Math.abs(to - from) > 320 ? to - way * (half + 30) : (from + to) / 2;
    // Where levels are too close for labels, each stands in the column of its word.
    const x = structure.levels[at] > LOWER && rise(LOWER + 1) - rise(LOWER) < LEVEL.least ? to : along;
    const attributes = {
      class: classes("arc", marks(at, "head", "deprel")),
      "data-word": at + 1,
      "data-column": "deprel",
    };
    lines.push(
      svg(
        "g",
        attributes,
        svg("path", { d }),
        svg("path", { class: "tip", d: `M${to - 3.5} ${base - 6}h7l-3.5 6z` }),
      ),
    );
    const plate = svg("rect", { x: x - half, y: top - 7, width: 2 * half, height: 14, rx: 3 });
    labels.push(svg("g", attributes, plate, text(label, x, top + 4, {})));
  }
  return [lines, labels];
}

function drawSpans(side, boxes, structure, base, step, isChanged) {
  return side.spans.map(([label, start, end], at) => {
    const x = Math.min(boxes[start].left, boxes[end - 1].left) + 3;
    const width = Math.max(boxes[start].right, boxes[end - 1].right) - x - 3;
    const y = base - step * structure.levels[at];
    return svg(
      "g",
      {
        class: classes("span", isChanged(label, start, end) && "changed"),
        "data-word": start + 1,
        "data-column": "entity",
      },
      svg("rect", { x, y, width, height: step - 2, rx: 4 }),
      text(label, x + width / 2, y + step / 2 + 3, {}),
    );
  });
}

/**
 * @param {Sentence} sentence
 * @param {number} room the height that both sides should fit in
 * @returns {{old: SVGElement, new: SVGElement, partners: number[][]}} with the old words of each new one
 */
export function draw(sentence, room) {
  const forms = sentence.new.words.map((word) => word.form);
  const formSize = isDense(forms) ? SIZE.denseForm : SIZE.form;
  const rows = rowsOf(sentence);
  const { width, boxes } = layOut(sentence, rows, formSize, directionOf(forms) === "rtl");
  const partners = [];
  let seen = 0;
  for (const [olds, news] of sentence.groups) {
    partners.push(...Array(news).fill(Array.from({ length: olds }, (_, at) => seen + at)));
    seen += olds;
  }
  const oldChanged = sentence.old.words.map(() => ["form"]);
  for (const [at, own] of partners.entries()) for (const old of own) oldChanged[old] = sentence.changed[at];
  const doubts = new Map(sentence.doubts.map((each) => [each.word - 1, each]));
  const structures = [structureOf(sentence.old), structureOf(sentence.new)];
  const fitting = (room - 168) / Math.max(1, structures[0].depth + structures[1].depth);
  const step = Math.max(LEVEL.least, Math.min(LEVEL.most, fitting));
  const [lower, upper] = [(depth) => Math.min(depth, LOWER), (depth) => Math.max(0, depth - LOWER)].map(
    (part) => part(structures[0].depth) + part(structures[1].depth),
  );
  const squeezed = Math.max(LEVEL.upper, Math.min(step, (room - 168 - step * lower) / Math.max(1, upper)));
  const rise = (level) => step * Math.min(level, LOWER) + squeezed * Math.max(0, level - LOWER);
  const spanKey = (number, label, start, end) => {
    const [first, last] = [boxes[number][start], boxes[number][end - 1]];
    return [
      label,
      ...[Math.min(first.left, last.left), Math.max(first.right, last.right)].map(Math.round),
    ].join();
  };

  const [before, after] = [sentence.old, sentence.new].map((side, isNew) => {
    const changed = isNew ? sentence.changed : oldChanged;
    const marks = (at, ...names) =>
      classes(
        names.some((name) => changed[at].includes(name)) && "changed",
        isNew && names.some((name) => doubts.get(at)?.columns[name] >= 0.1) && "doubtful",
      );
    const base = 8 + (side.tree ? rise(structures[isNew].depth) : step * structures[isNew].depth);
    const others = isNew && rows.others.some(Boolean);
    const height = 28 + (rows.tag ? 16 : 0) + (others ? 14 : 0);
    const words = side.words.map((word, at) => {
      const { left, right, middle } = boxes[isNew][at];
      const form = text(word.form, middle, base + 21, {
        class: classes("form", marks(at, "form")),
        "font-size": formSize,
      });
      return svg(
        "g",
        { class: classes("word", isNew && doubts.has(at) && "doubtful"), "data-word": at + 1 },
        svg(
          "title",
          {},
          ["form", "lemma", "upos", "xpos", "feats", "misc"].map((name) => word[name]).join("  "),
        ),
        svg("rect", { x: left + 2, y: base + 2, width: right - left - 4, height, rx: 5 }),
        isNew && text(String(at + 1), left + 4, base + 12, { class: "number" }),
        form,
        rows.tag &&
          text(word[rows.tag], middle, base + 39, {
            class: classes("tag", marks(at, rows.tag)),
            "data-column": rows.tag,
          }),
        others && text(rows.others[at], middle, base + height - 4, { class: "others changed" }),
      );
    });
    const tokens = side.tokens.map(([first, end, form]) => {
      const ends = [boxes[isNew][first].middle, boxes[isNew][end - 1].middle];
      const y = base + height + 4;
      const line = svg("path", { d: `M${ends[0]} ${y}v3H${ends[1]}v-3` });
      return svg("g", { class: "token" }, line, text(form, (ends[0] + ends[1]) / 2, y + 15, {}));
    });
    const other = isNew ? sentence.old : sentence.new;
    const theirs = new Set(other.spans.map((span) => spanKey(1 - isNew, ...span)));
    const isChanged = (...span) => !other.tree && !theirs.has(spanKey(isNew, ...span));
    const structure = side.tree
      ? drawArcs(side, boxes[isNew], structures[isNew], base, rise, marks)
      : drawSpans(side, boxes[isNew], structures[isNew], base, step, isChanged);
    const attributes = {
      width,
      height: base + height + (tokens.length ? 24 : 6),
      class: isNew ? "new" : "old",
      role: "img",
    };
    return svg(
      "svg",
      { ...attributes, "aria-label": `The ${attributes.class} annotation` },
      structure,
      words,
      tokens,
    );
  });
  return { old: before, new: after, partners };
}
