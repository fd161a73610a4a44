"""From a sentence to its graph: prune each word's heads with a few features, then score what is left."""
cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int16_t, int32_t, uint32_t
from libc.string cimport memset

from annoadapt._core.common cimport unless_dropped
from annoadapt._core.dep.attributes cimport WIDTH
from annoadapt._core.dep.features cimport (
    ARC,
    CROSSING,
    GRANDPARENT,
    OUTERMOST,
    PRUNE,
    SIBLING,
    Features,
    pair_keys,
    part_keys,
    triple_keys,
)
from annoadapt._core.dep.graph cimport LANES, LONGEST, Arc, Graph
from annoadapt._core.dep.table cimport LAG, FrozenTable, Table, stream, total
from annoadapt._core.dep.trees cimport load_tree, longest_sentence

cdef enum:
    KEPT = 1 << 30  # the pruning score of a head that must stay


@cython.final
cdef class Scorer:
    """A model's weights at work on a batch of sentences (tasks.dep.encoding.Batch), for one thread."""

    def __cinit__(
        self, templates, batch, FrozenTable pruner, double gap, Table weights not None, bint single_root
    ):
        """`gap` is how far below a word's best head, in the pruner's score, another may be and stay."""
        self.attributes, self.starts, self.guide = batch.attributes, batch.starts, batch.guide
        cdef Py_ssize_t words = self.attributes.shape[0]
        cdef int longest = longest_sentence(self.starts, words)
        if self.attributes.shape[1] != WIDTH or not gap >= 0:
            raise ValueError("attributes of the wrong shape, or a gap below 0")
        if templates.guided and (self.guide is None or self.guide.shape[0] != words):
            raise ValueError("a guide that does not fit the words")
        self.all_gold = batch.heads
        if self.all_gold is not None and self.all_gold.shape[0] != words:
            raise ValueError("heads that do not fit the words")
        self.bonus = batch.bonus
        if self.bonus is not None and (self.bonus.shape[0] != words or self.bonus.shape[1] <= longest):
            raise ValueError("a bonus that does not fit the words")
        self.bonus_unit = 1 / weights.scale if isinstance(weights, FrozenTable) else 1
        self.pruner, self.weights = pruner, weights
        self.gap = gap / pruner.scale if pruner is not None else 0
        self.features = Features(templates, longest)
        self.graph = Graph(longest, single_root)

    cdef int load(self, Py_ssize_t sentence, bint with_gold, bint pruning_only) except -1 nogil:
        """Returns the number of words."""
        if not 0 <= sentence < self.starts.shape[0] - 1:
            with gil:
                raise ValueError("a sentence out of range")
        if (with_gold and self.all_gold is None) or (self.pruner is None) != pruning_only:
            with gil:
                raise ValueError("a batch without heads, or no pruner")
        cdef Py_ssize_t first = self.starts[sentence]
        self.size = self.starts[sentence + 1] - first + 1
        if self.size > 1:
            self.features.load(
                &self.attributes[first, 0], self.size, &self.guide[first] if self.features.guided else NULL,
                pruning_only,
            )
            if self.bonus is not None:
                self.bonus_rows = &self.bonus[first, 0]
            if with_gold:
                load_tree(&self.all_gold[first], self.size, self.gold, self.nodes)
        return self.size - 1

    cdef inline float bonus_of(self, int head, int word) noexcept nogil:
        return self.bonus_rows[(word - 1) * self.bonus.shape[1] + head] if self.bonus_rows else 0

    cdef inline void drop(self, uint32_t* keys, int count) noexcept nogil:
        """Feature dropout. Which keys go depends on `salt`, so search and update lose the same ones."""
        cdef uint32_t salt = self.salt, dropped = self.dropped
        cdef int i
        if dropped:
            for i in range(count):
                keys[i] = unless_dropped(keys[i], salt, dropped)

    cdef inline void queue_parts(self, int count, int keys, float* scores) noexcept nogil:
        """Queue `count` parts, whose `keys` keys each have just been made. `flush` writes scores[count]."""
        cdef Queued* queue = self.queue + self.queued
        cdef int i, made = self.made
        for i in range(count):
            queue[i] = Queued(scores + i, made + (i + 1) * keys)
        self.queued, self.made = self.queued + count, made + count * keys
        if self.made >= QUEUE_KEYS or self.queued >= QUEUE_PARTS:
            self.flush()
        elif self.made - self.streamed >= STRIDE:
            self.advance()

    cdef inline void request_pair(self, int kind, const Arc* arc, float* score) noexcept nogil:
        cdef uint32_t* keys = self.places + LAG + self.made
        self.queue_parts(1, part_keys(self.features, kind, arc.head, arc.word, 0, keys), score)

    cdef inline void request_triples(
        self, int kind, const Arc* arc, const int32_t* thirds, int count, float* scores
    ) noexcept nogil:
        cdef int run, keys
        while count:
            run = min(count, self.features.kinds[kind].at_once)
            keys = triple_keys(
                self.features, kind, arc.head, arc.word, thirds, run, self.places + LAG + self.made
            )
            self.queue_parts(run, keys, scores)
            thirds, scores, count = thirds + run, scores + run, count - run

    cdef void advance(self) noexcept nogil:
        """Stream the keys made so far. Their weights arrive while the next keys are being made."""
        cdef uint32_t* places = self.places + LAG + self.streamed
        cdef int32_t* sums = self.sums + (self.streamed >> 2)
        cdef uint32_t mask = self.weights.mask
        cdef int i, count = self.made - self.streamed
        self.drop(places, count)
        for i in range(count):
            places[i] &= mask
        if self.weights.frozen != NULL:
            stream(self.weights.frozen, places, count, sums)
        else:
            stream(<const int16_t*>self.weights.current, places, count, sums)
        self.streamed = self.made

    cdef void flush(self) noexcept nogil:
        cdef int32_t through, before = 0
        cdef int i
        memset(self.places + LAG + self.made, 0, LAG * sizeof(uint32_t))
        self.made += LAG
        self.advance()
        for i in range(self.queued):
            through = self.sums[(self.queue[i].end + LAG) >> 2]
            self.queue[i].score[0], before = through - before, through
        self.queued = self.made = self.streamed = 0

    cdef float score_heads(self, Table table, int word) noexcept nogil:
        """Write head_scores[size] from the pruning features, and give the highest.

        A bonus raises the heads that it favours, but lowers none: the chart needs a choice of heads.
        """
        cdef int head, run, keys, first = 0
        cdef float best = -INFINITY, joint = -INFINITY
        while first < self.size:
            run = min(self.size - first, self.features.kinds[PRUNE].at_once)
            keys = pair_keys(self.features, PRUNE, first, run, word, self.keys)
            for head in range(run):
                self.head_scores[first + head] = total(table, self.keys + head * keys, keys)
            first += run
        self.head_scores[word] = -INFINITY
        for head in range(self.size):
            best = max(best, self.head_scores[head])
        if self.bonus_rows and self.pruner is not None:
            for head in range(self.size):
                joint = max(joint, self.head_scores[head] + self.bonus_of(head, word) / self.pruner.scale)
            for head in range(self.size):
                self.head_scores[head] += max(self.bonus_of(head, word) / self.pruner.scale + best - joint, 0)
        return best

    cdef int prune(self, bint training) except -1 nogil:
        """Keep each word's best heads. The word before always stays, so that there is always a tree."""
        cdef float* scores = self.head_scores
        cdef int32_t* kept
        cdef int word, head, count, at
        cdef float floor
        for word in range(1, self.size):
            floor = self.score_heads(self.pruner, word) - self.gap
            scores[word - 1] = KEPT
            if self.features.guided:
                scores[self.features.guide[word]] = KEPT
            if training:
                scores[self.gold[word]] = KEPT
            kept, count = self.graph.heads + word * LANES, 0
            for head in range(self.size):
                if scores[head] < floor or head == word:
                    continue
                if count == LANES and not outranks(scores, head, kept[LANES - 1], word):
                    continue
                count += count < LANES
                at = count - 1
                while at and outranks(scores, head, kept[at - 1], word):
                    kept[at] = kept[at - 1]
                    at -= 1
                kept[at] = head
            self.graph.counts[word] = count
        return self.graph.link(self.size)

    cdef int score_graph(self, bint training, float margin) except -1 nogil:
        """Prune, then score every part that is left. Each wrong arc gains `margin`."""
        self.prune(training)
        cdef Arc* arcs = self.graph.arcs
        cdef Arc* arc
        cdef const int32_t* heads
        cdef int32_t siblings[LONGEST]
        cdef int index, inner, lane, count = self.graph.arc_count
        cdef float own
        for index in range(count):
            arc = arcs + index
            memset(arc.scores, 0, sizeof(arc.scores))
            self.request_pair(ARC, arc, self.arc_scores + index)
            self.request_pair(OUTERMOST, arc, &arc.outermost)
            self.request_pair(CROSSING, arc, &arc.crossing)
            inner = index - arc.innermost
            siblings[inner] = arc.word
            self.request_triples(SIBLING, arc, siblings, inner + 1, self.graph.siblings + arc.siblings)
            if arc.head:
                heads = self.graph.heads + arc.head * LANES
                self.request_triples(GRANDPARENT, arc, heads, self.graph.counts[arc.head], arc.scores)
        self.flush()
        for index in range(count):
            arc = arcs + index
            own = self.arc_scores[index] + (margin if training and self.gold[arc.word] != arc.head else 0)
            own += self.bonus_of(arc.head, arc.word) * self.bonus_unit
            for lane in range(LANES):
                arc.scores[lane] += own
        return 0


cdef inline bint outranks(const float* scores, int head, int rival, int word) noexcept nogil:
    if scores[head] == scores[rival]:
        return abs(head - word) < abs(rival - word)
    return scores[head] > scores[rival]
