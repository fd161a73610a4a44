"""Sizes past which input is refused at once, set well above real use."""

MAX_LINE_BYTES = 16 * 2**20  # after decompression
MAX_SENTENCE_WORDS = 100_000
MAX_TREE_DEPTH = 2_000
MAX_LABELS = 2_000  # tags, dependency labels or constituent labels, each
