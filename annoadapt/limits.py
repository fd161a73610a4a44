"""Sizes past which input is refused at once, set well above real use."""

MAX_LINE_BYTES = 16 * 2**20  # after decompression
MAX_SENTENCE_WORDS = 100_000
MAX_TREE_DEPTH = 2_000
MAX_LABELS = 2_000  # tags, dependency labels or constituent labels, each
MAX_SENTENCE_CHARACTERS = 16 * 2**20  # of a sentence that takes several lines, annotation included
MAX_COMPRESSION_RATIO = 200  # text compresses about 3 to 20 times
COMPRESSION_ALLOWANCE = 32 * 2**20  # decompressed bytes that are read whatever the ratio is
MAX_LINES_PER_PACKED_BYTE = 5  # each line costs memory; real text has one line in a byte or more
LINE_ALLOWANCE = 200_000  # decompressed lines that are read whatever that ratio is
MAX_XZ_MEMORY = 128 * 2**20  # `xz -9` needs half of this
MAX_MODEL_DEPTH = 32  # parts within parts of a model file
MAX_JSON_DEPTH = 200  # arrays and objects within each other, in the record of one sentence
