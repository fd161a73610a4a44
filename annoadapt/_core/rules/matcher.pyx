"""Subgraph matching by backtracking, for rewriting rules.

A pattern is a list of steps. Each either binds a node or an edge, trying its candidates from the last word
to the first, or tests what is bound so far. Values stay Python strings, since rules make new ones.
"""
cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport abs

cdef enum:
    SLOTS = 64  # nodes, and edges, in a pattern with one of its filters

MAX_SLOTS = SLOTS

cpdef enum Operation:
    ANY_NODE  # binds `first`
    NEIGHBOUR  # binds `first` to the node `low` places after `second`
    OUT_EDGE  # binds the edge `slot` from `first`, and its target `second` unless that is bound
    IN_EDGE  # the same for an edge into `first`, and its source
    HAS_OUT_EDGE
    HAS_IN_EDGE
    FEATURES  # of `first`
    DISTANCE  # `second` minus `first` is from `low` to `high`
    LENGTH  # the same without its sign
    DOMINATES
    PREDICATE  # a Python function of the graph and the bound nodes and edges
    FILTER  # further steps can be matched too


@cython.final
cdef class RuleGraph:
    """Node 0 and the words, each a dictionary of features, and edges as (source, label, target).

    A dictionary is replaced and never changed, so that copies share them.
    """

    cdef readonly list nodes
    cdef readonly list outgoing, incoming  # each node's edges, by the other end from last to first

    def __cinit__(self, list nodes, heads=(), labels=()):
        cdef Py_ssize_t word, head
        self.nodes = nodes
        self.outgoing, self.incoming = [()] * len(nodes), [()] * len(nodes)
        if len(heads) != len(labels) or (heads and len(heads) != len(nodes) - 1):
            raise ValueError("each word needs a head and a label")
        for word in range(1, len(heads) + 1):
            head = heads[word - 1]
            self.check(head)
            edge = (head, labels[word - 1], word)
            self.incoming[word] = (edge,)
            self.outgoing[head] = (edge,) + <tuple>self.outgoing[head]

    cdef int check(self, Py_ssize_t node) except -1:
        if not 0 <= node < len(self.outgoing):
            raise IndexError("no such node")
        return 0

    def copy(self):
        cdef RuleGraph other = RuleGraph(self.nodes[:])
        other.outgoing, other.incoming = self.outgoing[:], self.incoming[:]
        return other

    def add(self, Py_ssize_t source, str label, Py_ssize_t target):
        """False if the edge was there already."""
        self.check(source)
        self.check(target)
        edge = (source, label, target)
        if edge in self.incoming[target]:
            return False
        self.outgoing[source] = _inserted(self.outgoing[source], edge, 2)
        self.incoming[target] = _inserted(self.incoming[target], edge, 0)
        return True

    def remove(self, Py_ssize_t source, str label, Py_ssize_t target):
        """False if there was no such edge."""
        self.check(source)
        self.check(target)
        edge = (source, label, target)
        if edge not in self.incoming[target]:
            return False
        self.outgoing[source] = tuple([each for each in self.outgoing[source] if each != edge])
        self.incoming[target] = tuple([each for each in self.incoming[target] if each != edge])
        return True

    cpdef bint dominates(self, Py_ssize_t ancestor, Py_ssize_t node) except -1:
        """Whether a path of one edge or more leads from `ancestor` to `node`."""
        self.check(node)
        cdef list todo = [node]
        cdef set seen = set()
        while todo:
            for edge in <tuple>self.incoming[todo.pop()]:
                source = (<tuple>edge)[0]
                if <Py_ssize_t>source == ancestor:
                    return True
                if source not in seen:
                    seen.add(source)
                    todo.append(source)
        return False


cdef tuple _inserted(tuple edges, tuple edge, int end):
    cdef Py_ssize_t place = 0
    while place < len(edges) and edges[place][end] > edge[end]:
        place += 1
    return edges[:place] + (edge,) + edges[place:]


@cython.final
cdef class FeatureTest:
    """The feature has one of `values`, or one that `accepts`; `negated`, it has another value.

    With neither, the feature is there or, `negated`, is missing.
    """

    cdef str name
    cdef frozenset values
    cdef object accepts
    cdef bint negated

    def __cinit__(self, str name, frozenset values=None, accepts=None, bint negated=False):
        self.name, self.values, self.accepts, self.negated = name, values, accepts, negated

    cpdef bint holds(self, dict features) except -1:
        value = features.get(self.name)
        if self.values is None and self.accepts is None:
            return (value is None) == self.negated
        if value is None:
            return False
        if self.values is not None:
            return (value in self.values) != self.negated
        return bool(self.accepts(value)) != self.negated


@cython.final
cdef class MatchStep:
    """`detail` is, by the operation, a mapping from labels to whether they fit (None for all), tuples of
    `FeatureTest` of which one must hold as a whole, the predicate, or the filter's steps.
    """

    cdef Operation operation
    cdef int first, second, slot
    cdef Py_ssize_t low, high
    cdef bint binds, negated
    cdef tuple distinct  # the slots whose nodes the newly bound one must differ from
    cdef object detail

    def __cinit__(
        self,
        Operation operation,
        int first=0,
        int second=0,
        *,
        int slot=0,
        Py_ssize_t low=0,
        Py_ssize_t high=0,
        bint binds=False,
        bint negated=False,
        tuple distinct not None=(),
        detail=None,
    ):
        for each in (first, second, slot, *distinct):
            if not 0 <= each < SLOTS:
                raise ValueError("no such slot")
        self.operation, self.first, self.second, self.slot = operation, first, second, slot
        self.low, self.high, self.binds, self.negated = low, high, binds, negated
        self.distinct, self.detail = distinct, detail


@cython.final
cdef class GraphPattern:
    """Read-only, so threads may share it. A match is a tuple of `nodes` nodes and a list of `edges` edges."""

    cdef tuple steps
    cdef int nodes, edges

    def __cinit__(self, tuple steps not None, int nodes, int edges):
        if not (0 <= nodes <= SLOTS and 0 <= edges <= SLOTS):
            raise ValueError("no such slot")
        self.steps, self.nodes, self.edges = steps, nodes, edges

    def first(self, RuleGraph graph not None):
        cdef _Search search = _Search(self, graph)
        return search.match() if search.extend(self.steps, 0, None) else None

    def all(self, RuleGraph graph not None):
        cdef list found = []
        _Search(self, graph).extend(self.steps, 0, found)
        return found


@cython.final
@cython.freelist(4)
cdef class _Search:
    cdef GraphPattern pattern
    cdef RuleGraph graph
    cdef Py_ssize_t size
    cdef Py_ssize_t[SLOTS] nodes
    cdef list edges

    def __cinit__(self, GraphPattern pattern, RuleGraph graph):
        self.pattern, self.graph, self.size, self.edges = pattern, graph, len(graph.outgoing), []
        if len(graph.nodes) != self.size or not self.size:
            raise ValueError("a graph keeps its nodes")

    cdef tuple match(self):
        nodes = [self.nodes[slot] for slot in range(self.pattern.nodes)]
        return tuple(nodes), self.edges[:self.pattern.edges]

    cdef bint extend(self, tuple steps, Py_ssize_t at, list found) except -1:
        """True at the first match. With `found`, all matches go there instead."""
        cdef MatchStep step
        cdef Py_ssize_t node
        while at < len(steps):
            step = steps[at]
            at += 1
            if step.operation == ANY_NODE:
                PyErr_CheckSignals()  # unconnected nodes multiply the time
                for node in range(self.size - 1, -1, -1):
                    if self.bind(step, step.first, node) and self.extend(steps, at, found):
                        return True
                return False
            if step.operation == OUT_EDGE or step.operation == IN_EDGE:
                return self.follow_edges(step, steps, at, found)
            if self.holds(step) == step.negated:
                return False
        if found is None:
            return True
        found.append(self.match())
        return False

    cdef bint follow_edges(self, MatchStep step, tuple steps, Py_ssize_t at, list found) except -1:
        cdef bint out = step.operation == OUT_EDGE
        cdef Py_ssize_t node
        for edge in <tuple>(self.graph.outgoing if out else self.graph.incoming)[self.nodes[step.first]]:
            node = (<tuple>edge)[2 if out else 0]
            if not _fits(step, edge):
                continue
            if self.bind(step, step.second, node) if step.binds else node == self.nodes[step.second]:
                while len(self.edges) <= step.slot:
                    self.edges.append(None)
                self.edges[step.slot] = edge
                if self.extend(steps, at, found):
                    return True
        return False

    cdef inline bint bind(self, MatchStep step, int slot, Py_ssize_t node) except -1:
        for other in step.distinct:
            if self.nodes[<int>other] == node:
                return False
        self.nodes[slot] = node
        return True

    cdef bint holds(self, MatchStep step) except -1:
        cdef Py_ssize_t first = self.nodes[step.first], second = self.nodes[step.second]
        if step.operation == FEATURES:
            for tests in <tuple?>step.detail:
                for test in <tuple?>tests:
                    if not (<FeatureTest?>test).holds(self.graph.nodes[first]):
                        break
                else:
                    return True
            return False
        if step.operation == NEIGHBOUR:
            return 0 <= second + step.low < self.size and self.bind(step, step.first, second + step.low)
        if step.operation == HAS_OUT_EDGE or step.operation == HAS_IN_EDGE:
            edges = self.graph.outgoing if step.operation == HAS_OUT_EDGE else self.graph.incoming
            for edge in <tuple>edges[first]:
                if _fits(step, edge):
                    return True
            return False
        if step.operation == DISTANCE:
            return step.low <= second - first <= step.high
        if step.operation == LENGTH:
            return step.low <= abs(<int>(second - first)) <= step.high
        if step.operation == DOMINATES:
            return self.graph.dominates(first, second)
        if step.operation == PREDICATE:
            return step.detail(self.graph, [self.nodes[slot] for slot in range(step.high)], self.edges)
        return self.extend(step.detail, 0, None)


cdef inline bint _fits(MatchStep step, edge) except -1:
    return step.detail is None or step.detail[(<tuple>edge)[1]]
