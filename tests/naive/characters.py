"""Character labelling by the book: features as tuples in a dict, and Viterbi over whole labels."""

from itertools import product

MIDDLE, BEGIN, END, SINGLE = range(4)


def follows(previous, label):
    """Whether `label` (tag * 4 + boundary) may come after `previous`; None is the edge of the text."""
    closed = previous is None or previous & END
    if label is None or label & BEGIN:
        return bool(closed)
    return not closed and previous >> 2 == label >> 2


def transition(transitions, previous, label):
    return transitions[previous >> 2][label >> 2] if previous is not None and label & BEGIN else 0


def path_score(scores, transitions, path):
    return sum(
        row[label & 3][label >> 2] + transition(transitions, previous, label)
        for row, previous, label in zip(scores, (None, *path), path, strict=False)
    )


def all_paths(length, tags):
    for path in product(range(4 * tags), repeat=length):
        if all(map(follows, (None, *path), (*path, None))):
            yield path


def viterbi(scores, transitions):
    """The best labels for scores[character][boundary][tag]."""
    best = {None: (0, ())}
    for row in scores:
        best = {
            label: max(options)
            for label in range(4 * len(transitions))
            if (
                options := [
                    (
                        score + transition(transitions, previous, label) + row[label & 3][label >> 2],
                        (*path, label),
                    )
                    for previous, (score, path) in best.items()
                    if follows(previous, label)
                ]
            )
        }
    return max(entry for label, entry in best.items() if follows(label, None))[1]


def paper_features(text, at):
    """Table 1 of Jiang et al. (2015), for text of digits, Latin letters, commas and Han characters."""
    c = [text[i] if 0 <= i < len(text) else None for i in range(at - 2, at + 3)]

    def kind(character):
        if character is None:
            return "edge"
        if character in "0123456789一二三四五六七八九十":
            return "number"
        return "date" if character in "年月日" else "letter" if character.encode().isalpha() else "other"

    return [
        *((f"C{i}", c[i]) for i in range(5)),
        *((f"C{i}C{i + 1}", c[i], c[i + 1]) for i in range(4)),
        ("skip", c[1], c[3]),
        ("Pu", c[2] == ","),
        ("T", *map(kind, c)),
    ]


def emissions(weights, text):
    """scores[character][boundary][0] under weights[feature, boundary]."""
    features = (paper_features(text, at) for at in range(len(text)))
    return [[[sum(weights.get((f, b), 0) for f in each)] for b in range(4)] for each in features]


def update(weights, text, gold, found):
    for at, (right, wrong) in enumerate(zip(gold, found, strict=True)):
        for feature in paper_features(text, at):
            weights[feature, right] = weights.get((feature, right), 0) + 1
            weights[feature, wrong] = weights.get((feature, wrong), 0) - 1


def listed(words: list[str], text: str) -> list[int]:
    """For each character, the bits for the lengths of the words that begin at it, end at it and cover it."""
    found = [0] * len(text)
    for word in words:
        for start in range(len(text)):
            if 1 < len(word) <= 12 and text.startswith(word, start):
                bit, last = 1 << min(len(word) - 2, 3), start + len(word) - 1
                for at in range(start, last + 1):
                    found[at] |= bit << (8 if at == start else 4 if at == last else 0)
    return found
