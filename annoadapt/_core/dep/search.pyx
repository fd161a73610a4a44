"""Unlabelled parsing: search a sentence's graph, and learn from the result."""
cimport cython
from libc.math cimport INFINITY, exp
from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp, memcpy, memset

from annoadapt._core.common cimport allocate, next_random
from annoadapt._core.dep.chart cimport Chart
from annoadapt._core.dep.climb cimport Climber
from annoadapt._core.dep.features cimport ARC, CROSSING, GRANDPARENT, OUTERMOST, PRUNE, SIBLING, part_keys
from annoadapt._core.dep.graph cimport LANES, LONGEST, Graph
from annoadapt._core.dep.scorer cimport Scorer
from annoadapt._core.dep.table cimport TrainingTable, total
from annoadapt._core.dep.trees cimport Node, mark_crossing, outline

cdef enum:
    PARTS = GRANDPARENT + 1  # a tree has at most one part of each kind for each word


cdef struct Part:
    int32_t head, word, third  # head -1: there is none


@cython.final
cdef class Search:
    """For one thread. The arguments before `seed` are those of Scorer."""

    cdef Scorer scorer
    cdef Graph graph
    cdef Chart chart
    cdef Climber climber
    cdef uint64_t random
    cdef int32_t heads[LONGEST + 1]
    cdef Part* parts

    def __cinit__(self, templates, batch, pruner, gap, weights, single_root, seed=0):
        self.scorer = Scorer(templates, batch, pruner, gap, weights, single_root)
        self.graph, self.random = self.scorer.graph, seed
        self.chart, self.climber = Chart(self.graph), Climber(self.graph)
        self.parts = <Part*>allocate(2 * PARTS * self.graph.capacity, sizeof(Part))

    def __dealloc__(self):
        free(self.parts)

    cdef float search(self) noexcept nogil:
        cdef float score = self.chart.fill()
        self.chart.best(self.heads)
        return score + self.climber.climb(self.heads)

    cdef void list_parts(self, const int32_t* heads, Part* parts) noexcept nogil:
        """Write the parts of the tree heads[size] to parts[size][PARTS]."""
        cdef int size = self.scorer.size, side, i, word, head
        cdef Node* nodes = self.scorer.nodes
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
            count = part_keys(self.scorer.features, kind, part.head, part.word, part.third, self.scorer.keys)
            self.scorer.drop(self.scorer.keys, count)
        return count

    def parse(self, Py_ssize_t first, Py_ssize_t last, int32_t[::1] heads, float[::1] margins=None):
        """For sentences first .. last - 1, write heads[word] and margins[word], its lead over the next."""
        cdef Scorer scorer = self.scorer
        cdef Py_ssize_t sentence, count, words = scorer.attributes.shape[0]
        if heads.shape[0] != words or (margins is not None and margins.shape[0] != words):
            raise ValueError("results that do not fit the words")
        with nogil:
            for sentence in range(first, last):
                count = scorer.load(sentence, False, False)
                if count:
                    scorer.score_graph(False, 0)
                    self.search()
                    memcpy(&heads[scorer.starts[sentence]], self.heads + 1, count * sizeof(int32_t))
                    if margins is not None:
                        self.measure(&margins[scorer.starts[sentence]])

    cdef int measure(self, float* margins) except -1 nogil:
        """Write margins[size - 1]. Rivals are the projective trees, and those one move from the best."""
        cdef int word, lane, head
        cdef float lead
        cdef float losses[LONGEST * LANES]
        self.chart.losses(losses)
        self.climber.start(self.heads)
        for word in range(1, self.scorer.size):
            lead = INFINITY
            for lane in range(self.graph.counts[word]):
                head = self.graph.heads[word * LANES + lane]
                if head != self.heads[word]:
                    lead = min(lead, losses[self.graph.arc_at[head * self.scorer.size + word]])
                if self.climber.may_move(self.heads, word, head):
                    lead = min(lead, -self.climber.move_gain(self.heads, word, head))
            margins[word - 1] = max(lead, 0)
        return 0

    def ranked(self, Py_ssize_t sentence, int count):
        """Up to `count` (heads, score), best first: what `parse` gives, then the best projective trees."""
        cdef Scorer scorer = self.scorer
        cdef float score
        if not scorer.load(sentence, False, False):
            return [([], 0.0)]
        with nogil:
            scorer.score_graph(False, 0)
            score = self.search()
        best = [self.heads[word] for word in range(1, scorer.size)]
        trees, scores = self.chart.ranked(count)
        others = [pair for pair in zip(trees.tolist(), scores.tolist()) if pair[0] != best]
        return [(best, score), *others][:count]

    def score(self, Py_ssize_t sentence):
        """The score of the batch's own tree, whatever the pruner makes of it."""
        cdef Scorer scorer = self.scorer
        cdef double score = 0
        cdef int index, count
        with nogil:
            if scorer.load(sentence, True, False):
                self.list_parts(scorer.gold, self.parts)
                for index in range(PARTS, scorer.size * PARTS):
                    count = self.keys_of(index % PARTS, self.parts[index])
                    score += total(scorer.weights, scorer.keys, count)
                for index in range(1, scorer.size):
                    score += scorer.bonus_of(scorer.gold[index], index) * scorer.bonus_unit
        return score

    def learn(self, const int64_t[::1] order, float margin, double dropout):
        """One perceptron step for each sentence of `order`, towards the batch's heads."""
        cdef Scorer scorer = self.scorer
        cdef TrainingTable weights = <TrainingTable?>scorer.weights
        cdef Part* right = self.parts
        cdef Part* found = self.parts + PARTS * self.graph.capacity
        cdef Py_ssize_t step
        cdef int i
        scorer.dropped = <uint32_t>(min(max(dropout, 0), 1) * 0xFFFFFFFFU)
        with nogil:
            for step in range(order.shape[0]):
                if not scorer.load(order[step], True, False):
                    continue
                scorer.salt = next_random(&self.random) | 1
                scorer.score_graph(True, margin)
                self.search()
                self.list_parts(scorer.gold, right)
                self.list_parts(self.heads, found)
                for i in range(PARTS, scorer.size * PARTS):
                    if memcmp(right + i, found + i, sizeof(Part)):
                        weights.update(scorer.keys, self.keys_of(i % PARTS, right[i]), 1)
                        weights.update(scorer.keys, self.keys_of(i % PARTS, found[i]), -1)
                weights.steps += 1

    def learn_pruner(self, const int64_t[::1] order, double temperature):
        """Update against a head drawn from softmax(score / temperature).

        On average that is a gradient step of logistic regression, whose scores rank even unlikely heads.
        """
        cdef Scorer scorer = self.scorer
        cdef TrainingTable weights = <TrainingTable?>scorer.weights
        cdef float* scores = scorer.head_scores
        cdef Py_ssize_t step
        cdef int word, head
        cdef double best, mass
        with nogil:
            for step in range(order.shape[0]):
                for word in range(1, scorer.load(order[step], True, True) + 1):
                    best, mass = scorer.score_heads(weights, word), 0
                    for head in range(scorer.size):
                        if scores[head] > best - 10 * temperature:
                            mass += exp((scores[head] - best) / temperature)
                        scores[head] = mass
                    mass *= (next_random(&self.random) >> 44) / 1048576.0
                    head = 0
                    while head + 1 < scorer.size and scores[head] <= mass:
                        head += 1
                    if head != scorer.gold[word]:
                        weights.update(scorer.keys, self.keys_of(PRUNE, Part(scorer.gold[word], word, 0)), 1)
                        weights.update(scorer.keys, self.keys_of(PRUNE, Part(head, word, 0)), -1)
                weights.steps += 1
