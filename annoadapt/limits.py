"""Sizes past which input is refused at once, set well above real use."""

MAX_LINE_BYTES = 16 * 2**20  # after decompression
MAX_SENTENCE_WORDS = 100_000
MAX_TREE_DEPTH = 2_000
MAX_LABELS = 2_000  # tags, dependency labels or constituent labels, each
MAX_SENTENCE_CHARACTERS = 16 * 2**20  # of a sentence that takes several lines, annotation included
MAX_COMPRESSION_RATIO = 200  # text compresses about 3 to 20 times
COMPRESSION_ALLOWANCE = 32 * 2**20  # decompressed bytes that are read whatever the ratio is
MAX_MODEL_DEPTH = 32  # parts within parts of a model file
