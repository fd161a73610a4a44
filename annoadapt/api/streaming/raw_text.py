"""Lines of raw text as CoNLL-U sentences, from whose MISC the text can be rebuilt."""

from __future__ import annotations

from annoadapt.api.model import Model, Token
from annoadapt.api.streaming.pieces import Lines
from annoadapt.corpus.editing import build_sentence
from annoadapt.corpus.formats.tag_sets import are_universal
from annoadapt.corpus.punctuation import sentence_ranges
from annoadapt.corpus.sentence import Sentence


def text_sentences(piece: Lines, segmenter: Model, tagged: bool) -> list[Sentence]:
    """Each has the id LINE-N. Line ends and blank lines count as space after the word before them."""
    sentences = []
    for offset, text in _with_line_ends(piece):
        found = segmenter.tokenize(text, pos=tagged)
        spans = [(token.start, token.end) for token in found]
        tags, other_tags = _tag_columns(found, segmenter) if tagged else (None, None)
        for count, (first, last) in enumerate(sentence_ranges(text, spans), 1):
            starts = [start for start, _ in spans[first + 1 : last + 1]] + [len(text)]
            sentence = build_sentence(
                [text[start:end] for start, end in spans[first:last]],
                [text[end:start] for (_, end), start in zip(spans[first:last], starts, strict=False)],
                comments=[f"# sent_id = {piece.number + offset}-{count}"],
                before="" if first else text[: spans[0][0]],
                path=piece.path,
                line=piece.line + offset,
            )
            sentence.tags, sentence.other_tags = (
                tags and tags[first:last],
                other_tags and other_tags[first:last],
            )
            sentences.append(sentence)
    return sentences


def _with_line_ends(piece: Lines) -> list[tuple[int, str]]:
    lines: list[tuple[int, list[str]]] = []
    leading: list[str] = []
    for offset, text in piece.numbered():
        if text.strip():
            lines.append((offset, [] if lines else leading))
        (lines[-1][1] if lines else leading).append(text + "\n")
    return [(offset, "".join(parts)) for offset, parts in lines]


def _tag_columns(tokens: list[Token], segmenter: Model) -> tuple[list[str], list[str] | None]:
    """UPOS is for universal tags, so a dictionary's own go beside those that the model predicts."""
    tags = [token.tag or "_" for token in tokens]
    if not segmenter._user_dict or are_universal(tags):
        return tags, None
    predicted = segmenter._tag_sentences([Sentence(words=[token.text for token in tokens])])[0].tags or []
    if not are_universal(predicted):
        return tags, None
    foreign = ["_" if are_universal([tag]) else tag for tag in tags]
    return [tag if x == "_" else ours for tag, x, ours in zip(tags, foreign, predicted, strict=True)], foreign
