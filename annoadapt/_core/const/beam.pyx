"""Beam shift-reduce constituency parsing, and its max-violation perceptron update.

A derivation of n words has n shifts and n - 1 binary reductions. Each may put a unary chain on its node,
so all derivations are equally long and their scores compare without padding.

    beam[0] = {the empty stack}
    beam[t] = the k best of {s + a: s in beam[t - 1], a legal in s}
    score(s + a) = score(s) + the sum, over the columns c of a, of w[c] . features(s)

An action has three columns: its kind, its label and its chain. The features in the wide table have a
weight in every column, those in the narrow table only in the four columns of the kinds.

Training adds each action's cost to its score, and updates on the prefixes at the step where the beam's
best is furthest ahead of the gold derivation (max-violation: Huang, Fayong and Guo 2012).
"""
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from annoadapt._core.common cimport allocate, combine, reallocate, scramble
from annoadapt._core.const.families cimport Families, Family, Reading, make_family, score_families
from annoadapt._core.const.features cimport Atoms, Template, fill_keys, read_state
from annoadapt._core.const.search cimport (
    CACHE_BITS, Cached, Miss, Move, Search, action_score, first_reaching, gold_action, index_gold, legal,
    offer, place, reduction_loses, shift_loses,
)
from annoadapt._core.const.state cimport (
    ACTION_SIZE, CHAIN_COLUMN, KIND_COLUMN, SHIFT, WORD_SIZE, Action, State, Word, advance,
)
from annoadapt._core.weights.table cimport TrainingWeights, Weights, aa_add_floats, aa_add_floats_wide

import numpy as np

cdef enum:
    GOLD_BATCH = 16
    KINDS = 4  # the first columns, which alone the narrow table scores
    ZERO = 4  # the column that stays zero


cdef class Decoder:
    """Actions, templates and weights. Read-only but for `learn`.

    `actions` has an Action in each row and `templates` a Template; `words` will have a Word.
    Templates come in families that read the same nodes. States in a beam share most of their nodes, so a
    family's summed scores are cached for the sentence. A table's families should be about equal in size.
    Shifts should come first, and actions that differ only in their unary chain next to each other.
    """

    cdef Weights wide, narrow
    cdef const int32_t[:, ::1] action_rows, template_rows
    cdef const int32_t[::1] group_starts, group_labels
    cdef const Action* actions
    cdef const Template* templates
    cdef Family* families
    cdef Reading* readings
    cdef Families wide_families, narrow_families
    cdef int template_count, wide_templates, family_count, width, first_chain, shift_groups
    cdef size_t state_floats, state_keys
    cdef Action no_action

    def __cinit__(self, Weights wide not None, Weights narrow not None, actions, templates, families):
        self.action_rows = actions = actions.copy()
        self.template_rows = templates = templates.copy()
        if actions.shape[1] != ACTION_SIZE or not len(actions) or templates.shape[1] != 6:
            raise ValueError("tables of the wrong shape")
        family_sizes = [*families[0], *families[1]]
        if min(family_sizes) < 1 or sum(family_sizes) != len(templates):
            raise ValueError("families that do not cover the templates")
        columns = actions[:, KIND_COLUMN:].view(np.uint32)
        if max(columns.max(), ZERO) >= wide.width or columns[:, 0].max() >= KINDS or narrow.width != KINDS:
            raise ValueError("a column out of range")
        if templates[:, 2:].min() < 0 or templates[:, 2:].max() >= sizeof(Atoms) // sizeof(uint32_t):
            raise ValueError("an atom out of range")
        changes = np.diff(actions[:, :3], axis=0).any(axis=1)
        starts = np.flatnonzero(np.concatenate([[True], changes, [True]])).astype(np.int32)
        self.group_starts, self.group_labels = starts, actions[starts[: len(starts) - 1], KIND_COLUMN + 1]
        self.shift_groups = starts.searchsorted(np.flatnonzero(actions[:, 0] == SHIFT).max(initial=-1) + 1)
        self.actions = <const Action*>&self.action_rows[0, 0]
        self.templates = <const Template*>&self.template_rows[0, 0]
        self.wide, self.narrow, self.width = wide, narrow, wide.width
        chains = actions[actions[:, 0] != SHIFT, CHAIN_COLUMN]
        self.first_chain = chains[chains != ZERO].min(initial=wide.width)
        self.family_count = len(family_sizes)
        self.state_floats = len(families[0]) * wide.width + len(families[1]) * KINDS
        self.template_count, self.wide_templates = len(templates), sum(families[0])
        self.families = <Family*>allocate(self.family_count, sizeof(Family))
        self.readings = <Reading*>allocate(4 * len(templates), sizeof(Reading))
        cdef int i, size, at = 0, split = len(families[0])
        for i, size in enumerate(family_sizes):
            self.families[i] = make_family(self.templates + at, size, self.readings + 4 * at)
            at += size
        self.wide_families = Families(self.families, 0, split, max(families[0], default=0))
        self.narrow_families = Families(self.families, split, len(families[1]), max(families[1], default=0))
        self.state_keys = self.family_count * max(family_sizes)

    def __dealloc__(self):
        free(self.families)
        free(self.readings)

    cdef int open(self, Search* search, const uint32_t[:, ::1] words, int beam) except -1:
        if words.shape[1] != WORD_SIZE or not 0 < words.shape[0] < 2**15 or not 0 < beam < 2**15:
            raise ValueError("a sentence or beam size out of range")
        cdef size_t count = words.shape[0], batch = max(beam, GOLD_BATCH)
        search.words, search.count, search.beam = <const Word*>&words[0, 0], count, beam
        search.states = <State*>reallocate(NULL, 2 * count * beam * sizeof(State))
        memset(search.states, 0, sizeof(State))
        search.moves = <Move*>allocate(beam, sizeof(Move))
        search.keys = <uint64_t*>reallocate(NULL, batch * self.state_keys * sizeof(uint64_t))
        search.atoms = <Atoms*>reallocate(NULL, batch * sizeof(Atoms))
        search.misses = <Miss*>reallocate(NULL, batch * self.family_count * sizeof(Miss))
        search.scores = <float*>allocate(self.width, sizeof(float))
        search.cache = <Cached*>allocate(1 << CACHE_BITS, sizeof(Cached))
        search.pool_size = 2 * batch * self.state_floats
        search.pool = <float*>reallocate(NULL, search.pool_size * sizeof(float))
        search.rows = <const float**>allocate(batch * self.family_count, sizeof(float*))
        search.states.below = search.states.previous = search.states
        search.states.action = &self.no_action
        search.states.head = -1
        search.states.gold = True
        return 0

    cdef void close(self, Search* search) noexcept:
        free(search.states)
        free(search.gold)
        free(search.moves)
        free(search.keys)
        free(search.scores)
        free(search.atoms)
        free(search.misses)
        free(search.cache)
        free(search.pool)
        free(search.rows)
        free(search.left_children)
        free(search.right_children)

    cdef void look_up(self, Search* search, const State* states, int size) noexcept nogil:
        """Point search.rows[size][family] at each family's scores."""
        cdef int state
        if search.pool_used + size * self.state_floats > search.pool_size:
            memset(search.cache, 0, sizeof(Cached) << CACHE_BITS)
            search.pool_used = 0
        for state in range(size):
            read_state(search.atoms + state, search.words, search.count, states + state)
        score_families(search, &self.wide_families, self.wide, size, self.family_count)
        score_families(search, &self.narrow_families, self.narrow, size, self.family_count)

    cdef void sum_rows(self, Search* search, int state) noexcept nogil:
        """Write search.scores[width] for one of the states last looked up."""
        cdef const float** rows = search.rows + state * self.family_count
        cdef int family
        memset(search.scores, 0, self.width * sizeof(float))
        for family in range(self.wide_families.count):
            if self.wide.wide:
                aa_add_floats_wide(search.scores, rows[family], 1, self.width)
            else:
                aa_add_floats(search.scores, rows[family], 1, self.width)
        for family in range(self.wide_families.count, self.family_count):
            aa_add_floats(search.scores, rows[family], 1, KINDS)

    cdef int follow(self, Search* search, const int32_t[::1] derivation) except -1 nogil:
        """Fill in and score the gold states."""
        cdef int step
        cdef State* state
        if derivation.shape[0] != 2 * search.count - 1:
            raise ValueError("a derivation of the wrong length")
        search.gold = state = <State*>allocate(2 * search.count, sizeof(State))
        state[0] = search.states[0]
        for step in range(derivation.shape[0]):
            if not 0 <= derivation[step] < self.action_rows.shape[0] or not legal(
                state, self.actions + derivation[step], search.count
            ):
                raise ValueError("an illegal action")
            advance(state + 1, state, self.actions + derivation[step], search.words, search.count)
            state += 1
        for step in range(derivation.shape[0]):
            state = search.gold + step
            if step % GOLD_BATCH == 0:
                self.look_up(search, state, min(GOLD_BATCH, derivation.shape[0] - step))
            self.sum_rows(search, step % GOLD_BATCH)
            state[1].score = state.score + action_score(search.scores, state[1].action)
        return 0

    cdef void expand(self, Search* search, const State* state, const float* scores) noexcept nogil:
        """Offer each legal action on `state` to search.moves, given its scores[width]."""
        cdef const Action* action
        cdef const Action* wanted[2]
        cdef float start[2]
        cdef const int32_t* labels = &self.group_labels[0]
        cdef float score, ceiling, best_chain = 0
        cdef Py_ssize_t i, group = 0
        cdef Py_ssize_t groups = self.group_labels.shape[0] if state.size > 1 else self.shift_groups
        cdef bint reduces
        start[0] = start[1] = state.score
        if search.gold != NULL:
            if state.end < search.count:
                wanted[0] = gold_action(search, state.end, state.end + 1)
                start[0] += search.lost_cost * shift_loses(search, state)
            if state.size > 1:
                wanted[1] = gold_action(search, state.below.start, state.end)
                start[1] += search.lost_cost * reduction_loses(search, state)
        # Most labels score too low for the beam even with the best chain, so their groups are skipped.
        for i in range(self.first_chain, self.width):
            best_chain = max(best_chain, scores[i])
        ceiling = start[1] + search.wrong_cost + max(scores[1], scores[2], scores[3] + best_chain)
        while group < groups:
            action = self.actions + self.group_starts[group]
            reduces = action.kind != SHIFT
            if legal(state, action, search.count):
                for i in range(self.group_starts[group], self.group_starts[group + 1]):
                    action = self.actions + i
                    score = start[reduces] + action_score(scores, action)
                    if search.gold != NULL and action != wanted[reduces]:
                        score += search.wrong_cost * (wanted[reduces] != NULL or not action.partial)
                    if score > search.floor:
                        offer(search, score, state, action)
            group += 1
            if group >= self.shift_groups:
                group = first_reaching(scores, labels, group, groups, search.floor - ceiling)

    cdef int run(self, Search* search) except -1 nogil:
        """Fill in every step's beam, best first. Returns the size of the last."""
        cdef const State* states = search.states
        cdef State* following = search.states + 1
        cdef const Move* move
        cdef int step, i, size = 1
        for step in range(1, 2 * search.count):
            self.look_up(search, states, size)
            search.moves_found, search.floor = 0, -INFINITY
            for i in range(size):
                self.sum_rows(search, i)
                self.expand(search, states + i, search.scores)
            size = search.moves_found
            if size == 0:
                raise ValueError("actions that cannot finish a tree")
            for i in range(size):
                move = search.moves + i
                advance(following + i, move.source, move.action, search.words, search.count)
                following[i].score = move.score
                if search.gold != NULL:
                    following[i].gold = move.source.gold and move.action == search.gold[step].action
            states = following
            following += search.beam
        return size

    def parse(self, const uint32_t[:, ::1] words, int beam, int count):
        """(derivations[k, step], scores[k]) of up to `count` different trees, best first."""
        cdef Search search
        cdef const State* last
        cdef const State* state
        cdef int size, i, j, step, kept = 0
        cdef int32_t[:, ::1] derivations
        cdef float[::1] scores
        memset(&search, 0, sizeof(Search))
        try:
            self.open(&search, words, beam)
            result = np.empty((min(beam, count), 2 * search.count - 1), np.int32)
            totals = np.empty(len(result), np.float32)
            derivations, scores = result, totals
            with nogil:
                size = self.run(&search)
                last = search.states + 1 + <size_t>(2 * search.count - 2) * beam
                for i in range(size):
                    j = 0
                    while last[j].signature != last[i].signature:
                        j += 1
                    if j < i or kept == count:
                        continue
                    state = last + i
                    scores[kept] = state.score
                    for step in range(2 * search.count - 2, -1, -1):
                        derivations[kept, step] = state.action - self.actions
                        state = state.previous
                    kept += 1
        finally:
            self.close(&search)
        return result[:kept], totals[:kept]

    def score(self, const uint32_t[:, ::1] words, const int32_t[::1] derivation):
        cdef Search search
        memset(&search, 0, sizeof(Search))
        try:
            self.open(&search, words, 1)
            with nogil:
                self.follow(&search, derivation)
            return search.gold[2 * search.count - 1].score
        finally:
            self.close(&search)

    def learn(
        self,
        const uint32_t[:, ::1] words,
        const int32_t[::1] derivation,
        int beam,
        float lost_cost,
        float wrong_cost,
        float dropout,
        uint64_t seed,
    ):
        """One example. An action costs `lost_cost` if it puts a gold node out of reach, and `wrong_cost`
        if it makes a bracket that is not gold or mislabels a gold node.
        """
        cdef TrainingWeights wide = <TrainingWeights?>self.wide, narrow = <TrainingWeights?>self.narrow
        cdef Search search
        cdef const State* best
        cdef const State* rival = NULL
        cdef int step, worst = 0
        cdef float violation = 0
        memset(&search, 0, sizeof(Search))
        search.lost_cost, search.wrong_cost = lost_cost, wrong_cost
        search.salt = scramble(combine(seed, wide.steps)) | 1
        search.dropped = <uint64_t>(dropout * 256) << 56  # the rate, rounded down to 256ths
        try:
            self.open(&search, words, beam)
            with nogil:
                self.follow(&search, derivation)
                index_gold(&search)
                self.run(&search)
                for step in range(1, 2 * search.count):
                    best = search.states + 1 + <size_t>(step - 1) * beam
                    if not best.gold and best.score - search.gold[step].score >= violation:
                        rival, worst, violation = best, step, best.score - search.gold[step].score
                if rival != NULL:
                    self.update(&search, search.gold + worst, rival)
                wide.tick()
                narrow.tick()
        finally:
            self.close(&search)

    cdef int update(self, Search* search, const State* gold, const State* rival) except -1 nogil:
        """Steps that shift the same word or close the same gap are paired, and what they share cancels."""
        cdef int i, places = 2 * search.count
        cdef const State** pairs = <const State**>allocate(2 * places, sizeof(State*))
        try:
            while not rival.gold:
                pairs[2 * place(gold)] = gold
                pairs[2 * place(rival) + 1] = rival
                gold, rival = gold.previous, rival.previous
            for i in range(places):
                self.update_pair(search, pairs + 2 * i)
        finally:
            free(pairs)
        return 0

    cdef int update_pair(self, Search* search, const State** pair) except -1 nogil:
        """Move the weights towards the gold step pair[0] and away from pair[1]. Either may be NULL."""
        cdef Atoms atoms
        cdef int side, aspect, i, column, size = self.template_count
        cdef const uint64_t* keys
        cdef const uint64_t* others
        cdef float delta
        cdef bint shared
        for side in range(2):
            if pair[side] != NULL:
                read_state(&atoms, search.words, search.count, pair[side].previous)
                fill_keys(
                    search.keys + side * size, &atoms, self.templates, size, search.salt, search.dropped
                )
        for side in range(2):
            keys, others = search.keys + side * size, search.keys + (1 - side) * size
            for aspect in range(0 if pair[side] == NULL else 3):
                column = (&pair[side].action.kind_column)[aspect]
                shared = pair[1 - side] != NULL and column == (&pair[1 - side].action.kind_column)[aspect]
                for i in range(0 if column == ZERO else self.wide_templates if aspect else size):
                    if shared and keys[i] == others[i]:
                        continue
                    delta = self.templates[i].step * (-0.25 if side else 0.25)
                    if i < self.wide_templates:
                        (<TrainingWeights>self.wide).update(keys + i, 1, column, delta)
                    else:
                        (<TrainingWeights>self.narrow).update(keys + i, 1, column, delta)
        return 0
