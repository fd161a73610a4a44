"""Unlabelled parsing: prune the heads, score what is left, search, and learn from the result."""
cimport cython
from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from annoadapt._core.common cimport allocate, next_random
from annoadapt._core.dep_attributes cimport WIDTH
from annoadapt._core.dep_chart cimport Chart
from annoadapt._core.dep_climb cimport Climber
from annoadapt._core.dep_features cimport (
    ARC,
    CROSSING,
    GRANDPARENT,
    MAX_KEYS,
    OUTERMOST,
    PRUNE,
    SIBLING,
    Features,
    part_keys,
)
from annoadapt._core.dep_graph cimport LANES, LONGEST, Arc, Graph
from annoadapt._core.dep_table cimport FrozenTable, Table, TrainingTable, anticipate, total
from annoadapt._core.dep_trees cimport Node, load_tree, longest_sentence, mark_crossing, outline

import numpy as np

cdef enum:
    PARTS = GRANDPARENT + 1  # a tree has at most one part of each kind for each word
    QUEUE_KEYS = 256  # keys made before any is looked up, so that their cache misses overlap
    KEPT = 1 << 30  # the pruning score of a head that must stay


cdef struct Part:
    int32_t head, word, third  # head -1: there is none


cdef struct Queued:
    float* score
    int count


@cython.final
cdef class Parser:
    """A model at work on a batch of sentences, for one thread."""

    cdef const uint32_t[:, ::1] attributes
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] guide, all_gold
    cdef FrozenTable pruner
    cdef Table weights
    cdef Features features
    cdef Graph graph
    cdef Chart chart
    cdef Climber climber
    cdef int size, queued, queued_keys
    cdef float gap
    cdef uint64_t random
    cdef uint32_t salt, dropped
    cdef uint32_t keys[QUEUE_KEYS + MAX_KEYS]
    cdef Queued queue[QUEUE_KEYS]
    cdef int32_t heads[LONGEST + 1]
    cdef int32_t gold[LONGEST + 1]
    cdef float head_scores[LONGEST + 1]
    cdef float arc_scores[LONGEST * LANES]
    cdef Node nodes[LONGEST + 1]
    cdef Part* parts

    def __cinit__(self, templates, batch, FrozenTable pruner, double gap, Table weights, bint single_root, seed=0):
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
        self.pruner, self.weights, self.random = pruner, weights, seed
        self.gap = gap / pruner.scale if pruner is not None else 0
        self.features = Features(templates, longest)
        self.graph = Graph(longest, single_root)
        self.chart, self.climber = Chart(self.graph), Climber(self.graph)
        self.parts = <Part*>allocate(2 * PARTS * (longest + 1), sizeof(Part))

    def __dealloc__(self):
        free(self.parts)

    cdef int load(self, Py_ssize_t sentence, bint with_gold, bint pruning_only) except -1 nogil:
        """Returns the number of words."""
        if not 0 <= sentence < self.starts.shape[0] - 1 or self.weights is None:
            with gil:
                raise ValueError("a sentence out of range, or no weights")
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
            if with_gold:
                load_tree(&self.all_gold[first], self.size, self.gold, self.nodes)
        return self.size - 1

    cdef inline void drop(self, uint32_t* keys, int count) noexcept nogil:
        """Feature dropout. Which keys go depends on `salt`, so search and update lose the same ones."""
        cdef uint32_t salt = self.salt, dropped = self.dropped
        cdef int i
        if dropped:
            for i in range(count):
                keys[i] = keys[i] if keys[i] * salt >= dropped else 0

    cdef inline void request(self, Table table, int kind, int head, int word, int third, float* score) noexcept nogil:
        """Have a part's score in `score` by the next `flush`."""
        cdef int count = part_keys(self.features, kind, head, word, third, self.keys + self.queued_keys)
        if table is self.weights:
            anticipate(table, self.keys + self.queued_keys, count)
        self.queue[self.queued] = Queued(score, count)
        self.queued += 1
        self.queued_keys += count
        if self.queued_keys >= QUEUE_KEYS or self.queued == QUEUE_KEYS:
            self.flush(table)

    cdef void flush(self, Table table) noexcept nogil:
        cdef const uint32_t* keys = self.keys
        cdef int i
        if table is self.weights:
            self.drop(self.keys, self.queued_keys)
        for i in range(self.queued):
            self.queue[i].score[0] = total(table, keys, self.queue[i].count)
            keys += self.queue[i].count
        self.queued = self.queued_keys = 0

    cdef float score_heads(self, Table table, int word) noexcept nogil:
        """Fill `head_scores` with the pruning features alone, and give the highest."""
        cdef int head
        cdef float best = -INFINITY
        for head in range(self.size):
            self.request(table, PRUNE, head, word, 0, self.head_scores + head)
        self.flush(table)
        self.head_scores[word] = -INFINITY
        for head in range(self.size):
            best = max(best, self.head_scores[head])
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
        cdef int index, inner, lane, head, count = self.graph.arc_count
        cdef float own
        # A kind at a time, so that the loops over features keep their lengths.
        for index in range(count):
            arc = arcs + index
            memset(arc.scores, 0, sizeof(arc.scores))
            self.request(self.weights, ARC, arc.head, arc.word, 0, self.arc_scores + index)
        for index in range(count):
            arc = arcs + index
            self.request(self.weights, OUTERMOST, arc.head, arc.word, 0, &arc.outermost)
            self.request(self.weights, CROSSING, arc.head, arc.word, 0, &arc.crossing)
        for index in range(count):
            arc = arcs + index
            for inner in range(arc.innermost, index + 1):
                self.request(
                    self.weights, SIBLING, arc.head, arc.word, arcs[inner].word,
                    self.graph.siblings + arc.siblings + inner - arc.innermost,
                )
        for index in range(self.graph.first[2], count):
            arc = arcs + index
            for lane in range(self.graph.counts[arc.head]):
                head = self.graph.heads[arc.head * LANES + lane]
                self.request(self.weights, GRANDPARENT, arc.head, arc.word, head, arc.scores + lane)
        self.flush(self.weights)
        for index in range(count):
            arc = arcs + index
            own = self.arc_scores[index] + (margin if training and self.gold[arc.word] != arc.head else 0)
            for lane in range(LANES):
                arc.scores[lane] += own
        return 0

    cdef float search(self) noexcept nogil:
        cdef float score = self.chart.fill()
        self.chart.best(self.heads)
        return score + self.climber.climb(self.heads)

    cdef void list_parts(self, const int32_t* heads, Part* parts) noexcept nogil:
        """parts[word][kind]"""
        cdef int size = self.size, side, i, word, head
        cdef Node* nodes = self.nodes
        cdef Part* own
        outline(heads, size, nodes)
        mark_crossing(heads, size, nodes)
        memset(parts, 0xFF, size * PARTS * sizeof(Part))
        for side in range(2):
            for head in range(size):
                nodes[head].waiting = 0  # the head's last child so far on this side
            for i in range(1, size):
                word = i if side else size - i
                head, own = heads[word], parts + word * PARTS
                if (word > head) != side:
                    continue
                own[ARC] = own[OUTERMOST] = Part(head, word, 0)
                own[SIBLING] = Part(head, word, nodes[head].waiting or word)
                parts[nodes[head].waiting * PARTS + OUTERMOST] = Part(-1, -1, -1)
                nodes[head].waiting = word
                if head:
                    own[GRANDPARENT] = Part(head, word, heads[head])
                if nodes[word].crossing:
                    own[CROSSING] = Part(head, word, 0)

    cdef int keys_of(self, int kind, Part part) noexcept nogil:
        cdef int count = 0
        if part.head >= 0:
            count = part_keys(self.features, kind, part.head, part.word, part.third, self.keys)
            self.drop(self.keys, count)
        return count

    def parse(self, Py_ssize_t first, Py_ssize_t last, int32_t[::1] heads, float[::1] margins=None):
        """Write the heads of sentences first .. last - 1 and, if asked, each head's lead over the next."""
        cdef Py_ssize_t sentence, words = self.attributes.shape[0]
        cdef float[::1] losses = np.empty(self.graph.capacity * LANES, np.float32)
        if heads.shape[0] != words or (margins is not None and margins.shape[0] != words):
            raise ValueError("results that do not fit the words")
        with nogil:
            for sentence in range(first, last):
                if self.load(sentence, False, False):
                    self.score_graph(False, 0)
                    self.search()
                    memcpy(&heads[self.starts[sentence]], self.heads + 1, (self.size - 1) * sizeof(int32_t))
                    if margins is not None:
                        self.measure(&losses[0], &margins[self.starts[sentence]])

    cdef int measure(self, float* losses, float* margins) except -1 nogil:
        """The best rival is a projective tree, by max-marginals, or one move away. INFINITY: there is none."""
        cdef int word, lane, head
        cdef float lead
        self.chart.losses(losses)
        self.climber.start(self.heads)
        for word in range(1, self.size):
            lead = INFINITY
            for lane in range(self.graph.counts[word]):
                head = self.graph.heads[word * LANES + lane]
                if head != self.heads[word]:
                    lead = min(lead, losses[self.graph.arc_at[head * self.size + word]])
                if self.climber.may_move(self.heads, word, head):
                    lead = min(lead, -self.climber.move_gain(self.heads, word, head))
            margins[word - 1] = max(lead, 0)
        return 0

    def ranked(self, Py_ssize_t sentence, int count):
        """Up to `count` (heads, score), best first: what `parse` gives, then the best projective trees."""
        cdef float score
        if not self.load(sentence, False, False):
            return [([], 0.0)]
        with nogil:
            self.score_graph(False, 0)
            score = self.search()
        best = [self.heads[word] for word in range(1, self.size)]
        trees, scores = self.chart.ranked(count)
        others = [pair for pair in zip(trees.tolist(), scores.tolist()) if pair[0] != best]
        return [(best, score), *others][:count]

    def score(self, Py_ssize_t sentence):
        """The score of the batch's own tree, whatever the pruner makes of it."""
        cdef double score = 0
        cdef int index
        with nogil:
            if self.load(sentence, True, False):
                self.list_parts(self.gold, self.parts)
                for index in range(PARTS, self.size * PARTS):
                    score += total(self.weights, self.keys, self.keys_of(index % PARTS, self.parts[index]))
        return score

    def learn(self, const int64_t[::1] order, float margin, double dropout):
        """One perceptron step for each sentence of `order`, towards the batch's heads."""
        cdef TrainingTable weights = <TrainingTable?>self.weights
        cdef Part* right = self.parts
        cdef Part* found = self.parts + PARTS * self.graph.capacity
        cdef Py_ssize_t step
        cdef int i
        self.dropped = <uint32_t>(min(max(dropout, 0), 1) * 0xFFFFFFFFU)
        with nogil:
            for step in range(order.shape[0]):
                if not self.load(order[step], True, False):
                    continue
                self.salt = next_random(&self.random) | 1
                self.score_graph(True, margin)
                self.search()
                self.list_parts(self.gold, right)
                self.list_parts(self.heads, found)
                for i in range(PARTS, self.size * PARTS):
                    if right[i].head != found[i].head or right[i].word != found[i].word or right[i].third != found[i].third:
                        weights.update(self.keys, self.keys_of(i % PARTS, right[i]), 1)
                        weights.update(self.keys, self.keys_of(i % PARTS, found[i]), -1)
                weights.steps += 1

    def learn_pruner(self, const int64_t[::1] order, double temperature):
        """Update against a head drawn from softmax(score / temperature).

        On average that is a gradient step of logistic regression, whose scores rank even unlikely heads.
        """
        cdef TrainingTable weights = <TrainingTable?>self.weights
        cdef float* scores = self.head_scores
        cdef Py_ssize_t step
        cdef int word, head
        cdef double best, mass
        with nogil:
            for step in range(order.shape[0]):
                for word in range(1, self.load(order[step], True, True) + 1):
                    best, mass = self.score_heads(weights, word), 0
                    for head in range(self.size):
                        if scores[head] > best - 10 * temperature:
                            mass += exp((scores[head] - best) / temperature)
                        scores[head] = mass
                    mass *= (next_random(&self.random) >> 44) / 1048576.0
                    head = 0
                    while head + 1 < self.size and scores[head] <= mass:
                        head += 1
                    if head != self.gold[word]:
                        weights.update(self.keys, self.keys_of(PRUNE, Part(self.gold[word], word, 0)), 1)
                        weights.update(self.keys, self.keys_of(PRUNE, Part(head, word, 0)), -1)
                weights.steps += 1

    def recall(self, const int32_t[::1] heads):  # EXPERIMENT
        cdef int word, hit = 0, arcs = 0, s
        for s in range(self.starts.shape[0] - 1):
            self.load(s, True, False)
            self.prune(False)
            arcs += self.graph.arc_count
            for word in range(1, self.size):
                hit += self.graph.arc_at[self.gold[word] * self.size + word] >= 0
        return hit * 100.0 / heads.shape[0], arcs * 1.0 / heads.shape[0]


cdef inline bint outranks(const float* scores, int head, int rival, int word) noexcept nogil:
    return scores[head] > scores[rival] or (scores[head] == scores[rival] and abs(head - word) < abs(rival - word))
