"""Exact gradients of whatever a kernel computes, by reverse accumulation.

Between stores, slopes are carried forward as plain arithmetic, most of which LLVM then drops. A
stored value becomes a node of the tape, with an edge to each node that it depends on. The lanes of
a block take the same branches, so they share one tape, with a slope for each lane.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from firstwave.compiler.kernel import Kernel
from firstwave.compiler.memory import Shared, Slot, at_node
from firstwave.compiler.values import INTEGER, REAL, Value, at_most, where

# Room beyond the tape's size, so that a node's edges need no check of their own.
_SPARE = 64
# The nodes at both ends of an edge share one integer.
_NODE_BITS = 32


def tape_room(size: int, lanes: int) -> int:
    """Elements of workspace for a tape of that many edges."""
    return (size + _SPARE) * (2 * lanes + 1)


class TapedKernel(Kernel):
    takes_gradients = True

    def begin_tape(self) -> None:
        self._size = self.integer("tape_size")
        vectors = (self._size + _SPARE) * self.lanes
        self._slopes = self.extra(REAL, vectors * 0)
        self._adjoints = self.extra(REAL, vectors)
        self._ends = self.extra(INTEGER, vectors * 2)
        self._edges, self._nodes = (Shared(self.constant(0, INTEGER)) for _ in range(2))
        self._new_node()

    def _new_node(self) -> Value:
        node = self._nodes.get()
        self._nodes.set(at_most(node + 1, self._size))
        Slot(self._adjoints, node).set(0.0)
        return node

    @contextmanager
    def without_slopes(self, condition: Value) -> Iterator[None]:
        """The tape is wound back, so that it stays short."""
        marks = [(counter, counter.get()) for counter in (self._edges, self._nodes)]
        yield
        for counter, mark in marks:
            counter.set(where(condition, mark, counter.get()))

    def input(self, value: Value) -> Value:
        return at_node(value, self._new_node())

    def recorded(self, value: Value) -> Value:
        if [slope.name for _, slope in value.slopes] in ([], [self.constant(1).name]):
            return value
        node = self._new_node()
        first = self._edges.get()
        slopes, ends = self._slopes.after(first * self.lanes), self._ends.after(first)
        for offset, (source, slope) in enumerate(value.slopes):
            slopes.store(offset * self.lanes, slope)
            ends.store(offset, (node << _NODE_BITS) | source, wide=False)
        self._edges.set(at_most(first + len(value.slopes), self._size))
        return at_node(value, node)

    def gradient(self, result: Value, inputs: list[Value]) -> tuple[list[Value], Value]:
        """Its slope in each input, and whether the tape was too short for those to be right."""
        Slot(self._adjoints, self.recorded(result).slopes[0][0]).set(1.0)
        count = self._edges.get()
        with self.loop(0, count) as done:
            edge = count - 1 - done
            ends = self._ends.load(edge)
            term = Slot(self._adjoints, ends >> _NODE_BITS).get() * Slot(self._slopes, edge).get()
            # A branch not taken may have an undefined slope, which must count for nothing.
            source = Slot(self._adjoints, ends & (2**_NODE_BITS - 1))
            source.add(where(term.equals(term), term, 0.0))
        too_short = (count >= self._size) | (self._nodes.get() >= self._size)
        return [Slot(self._adjoints, x.slopes[0][0]).get() for x in inputs], too_short
