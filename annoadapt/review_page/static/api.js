/** Requests to the server, and the shapes of its answers. */

/**
 * @typedef {Record<string, string>} Word by column: form, lemma, upos, xpos, feats, head, deprel, deps, misc
 * @typedef {{words: Word[], tree: boolean, spans: [string, number, number][],
 *   tokens: [number, number, string][]}} Side the old or the new annotation
 * @typedef {{word: number, chance: number, columns: Record<string, number>}} Doubt words count from 1
 * @typedef {{position: number, version: string, id: ?string, state: string, comments: string[], fault: ?string,
 *   doubts: Doubt[], editable: string[], keepable: boolean, old: Side, new: Side,
 *   groups: [number, number][], changed: string[][]}} Sentence
 * @typedef {{word: number, attribute: string, value: string, probability: number}} RunnerUp
 * @typedef {{name: string, version: string, origin: string, title: string, rule: string, right: number,
 *   judged: number, count: number, made: number, open: number, doubt: number, precision: ?number,
 *   verdict: ?string, waiting?: boolean}} Kind
 * @typedef {{position: number, context: [string, boolean][], changes: string[], made?: boolean,
 *   probability?: ?number, accepted?: ?boolean}} Match
 */

const token = new URLSearchParams(location.search).get("token") ?? "";
const tab = crypto.randomUUID();

export class RequestError extends Error {
  /** @param {string} message @param {number} status 0 if the server did not answer */
  constructor(message, status) {
    super(message);
    this.status = status;
  }

  /** Whether the page acted on something that has changed since. */
  get isConflict() {
    return this.status === 409;
  }
}

/** @param {string} name @param {object} query @param {RequestInit} [options] */
async function request(name, query, options) {
  let response;
  try {
    response = await fetch(`/api/${name}?${new URLSearchParams({ ...query, token })}`, options);
  } catch {
    throw new RequestError("The server does not answer. All that was shown as saved is on disk.", 0);
  }
  const answer = await response.json().catch(() => ({ error: "The server failed; its terminal says why." }));
  if (!response.ok) throw new RequestError(answer.error, response.status);
  return answer;
}

/** @param {string} name @param {object} [query] */
export const get = (name, query = {}) => request(name, query);

/** @param {string} name @param {object} [fields] */
export const post = (name, fields = {}) =>
  request(name, {}, { method: "POST", body: JSON.stringify({ ...fields, tab }) });
