"""Loops, branches and memory for a function that works through blocks of lanes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from firstwave.compiler.memory import Local, Memory, Variable
from firstwave.compiler.values import FLAG, INTEGER, REAL, Code, Operand, Value, at_most


class Kernel(Code):
    """A function of named arrays and integers, called on a range of blocks."""

    takes_gradients = False

    def __init__(self, lanes: int) -> None:
        super().__init__(lanes)
        self.arguments: dict[str, str] = {}
        self.workspace = 0
        self.erratic = False
        """Whether one block may take far longer than the last."""
        self._returns: dict[str, list[str]] = {}

    def array(self, name: str, kind: str = REAL) -> Memory:
        return Memory(self, kind, self._argument(name, "ptr"))

    def integer(self, name: str) -> Value:
        return Value(self, INTEGER, False, self._argument(name, INTEGER))

    def _argument(self, name: str, kind: str) -> str:
        if name not in self.arguments:
            place = len(self.arguments)
            self.arguments[name] = f"%argument{place}"
            self.entry.append(f"%at{place} = getelementptr i64, ptr %arguments, i64 {place}")
            self.entry.append(f"%argument{place} = load {kind}, ptr %at{place}")
        return self.arguments[name]

    def variable(self, first: Operand, kind: str = REAL, *, tracked: bool = True) -> Variable:
        """One that is not `tracked` counts as a constant in gradients."""
        value = first if isinstance(first, Value) else self.constant(first, kind)
        return Local(value, tracked=tracked and self.takes_gradients)

    @contextmanager
    def without_slopes(self, condition: Value) -> Iterator[None]:
        """If the shared `condition` holds, what the body stores is later read only as `plain`."""
        yield

    def scratch(self, vectors: int) -> Memory:
        """Room for wide reals that are picked by a computed index. Each thread has its own."""
        nodes = Memory(self, INTEGER, self._room(vectors)) if self.takes_gradients else None
        return Memory(self, REAL, self._room(vectors * self.lanes), nodes)

    def _room(self, elements: int) -> str:
        pointer = self.fresh("%scratch")
        self.entry.append(f"{pointer} = getelementptr double, ptr %workspace, i64 {self.workspace}")
        self.workspace += -(-elements // 8) * 8
        return pointer

    def extra(self, kind: str, offset: Value) -> Memory:
        """Room whose size is known only at run time. It lies after the kernel's own workspace."""
        return Memory(self, kind, "%workspace").after(self.integer("own_workspace") + offset)

    def table(self, numbers: Sequence[float]) -> Memory:
        name = self.fresh("@table")
        elements = ", ".join(str(self.constant(number)) for number in numbers)
        self.globals[name] = f"{name} = private constant [{len(numbers)} x double] [{elements}]"
        return Memory(self, REAL, name)

    def cancelled(self) -> Value:
        """Whether the user has pressed Ctrl-C; for loops that may last long."""
        flag = self.array("cancelled", INTEGER).pointer
        return self.emit(INTEGER, False, f"load volatile i64, ptr {flag}") > 0

    def subroutine(self, name: str, body: Callable[..., list[Value]], *args: Value) -> list[Value]:
        """Call a function of wide values, which `body` writes the first time."""
        given = [arg.widened() for arg in args]
        if name not in self._returns:
            inner = Kernel(self.lanes)
            inner.globals = self.globals
            parameters = [
                Value(inner, arg.kind, True, f"%given{index}") for index, arg in enumerate(given)
            ]
            results = [result.widened() for result in body(inner, *parameters)]
            kinds = self._returns[name] = [result.kind for result in results]
            record = self._record(kinds)
            built = "poison"
            for index, result in enumerate(results):
                built = inner.emit(
                    "", False, f"insertvalue {record} {built}, {result}, {index}"
                ).name
            signature = f"internal fastcc {record} @{name}({', '.join(map(str, parameters))})"
            self.globals[name] = inner.definition(signature, f"ret {record} {built}")
        record = self._record(self._returns[name])
        called = self.emit("", False, f"call fastcc {record} @{name}({', '.join(map(str, given))})")
        return [
            self.emit(kind, True, f"extractvalue {record} {called.name}, {index}")
            for index, kind in enumerate(self._returns[name])
        ]

    def _record(self, kinds: list[str]) -> str:
        return f"{{{', '.join(self.type_of(kind, True) for kind in kinds)}}}"

    @contextmanager
    def each_block(self) -> Iterator[tuple[Value, Value]]:
        """Yield the number of a block's first run, and each lane's run.

        Lanes past the last run repeat it, so that inputs need no padding.
        """
        first, last = (Value(self, INTEGER, False, name) for name in ("%first", "%last"))
        with self.loop(first, last) as block:
            base = block * self.lanes
            yield base, at_most(self.counting_from(base), self.integer("runs") - 1)

    def counting_from(self, first: Value) -> Value:
        """Consecutive integers, one a lane."""
        offsets = ", ".join(f"i64 {lane}" for lane in range(self.lanes))
        return first + Value(self, INTEGER, True, f"<{offsets}>")

    @contextmanager
    def loop(self, start: Value | int, stop: Value | int) -> Iterator[Value]:
        if isinstance(start, int) and isinstance(stop, int) and stop == start + 1:
            yield self.constant(start, INTEGER)
            return
        counter = self.fresh("%counter")
        self.entry.append(f"{counter} = alloca i64")
        first = start if isinstance(start, Value) else self.constant(start, INTEGER)
        self.body.append(f"store {first}, ptr {counter}")

        def current() -> Value:
            return self.emit(INTEGER, False, f"load i64, ptr {counter}")

        with self.repeat_while(lambda: current() < stop):
            index = current()
            yield index
            self.body.append(f"store {index + 1}, ptr {counter}")

    @contextmanager
    def repeat_while(self, condition: Callable[[], Value]) -> Iterator[None]:
        """Repeat for as long as the condition holds in any lane."""
        test = self.fresh("test")
        self.body += [f"br label %{test}", f"{test}:"]
        with self.when(condition(), then_go_to=test):
            yield

    @contextmanager
    def when(
        self, condition: Value, *, rarely: bool = False, then_go_to: str = ""
    ) -> Iterator[None]:
        """Run the body, in all lanes, if the condition holds in any."""
        assert condition.kind == FLAG
        inside, after = self.fresh("inside"), self.fresh("after")
        odds = ', !prof !{!"branch_weights", i32 1, i32 2000}' if rarely else ""
        branch = f"br {condition.anywhere()}, label %{inside}, label %{after}{odds}"
        self.body += [branch, f"{inside}:"]
        yield
        self.body += [f"br label %{then_go_to or after}", f"{after}:"]

    def text(self) -> str:
        signature = "void @kernel(ptr %arguments, ptr noalias %workspace, i64 %first, i64 %last)"
        return "\n".join([*self.globals.values(), self.definition(signature, "ret void")])

    def definition(self, signature: str, ending: str) -> str:
        """All that has been written, as the text of one LLVM function."""
        # Left alone, LLVM spills vectors across cache lines and splits 512-bit ones in two.
        widths = '"min-legal-vector-width"="512" "prefer-vector-width"="512"'
        # Tuning for some processors adds a second scheduling, which is slow and gains nothing.
        head = f'define {signature} nounwind alignstack(64) {widths} "tune-cpu"="generic" {{'
        return "\n".join([head, *self.entry, *self.body, ending, "}"])
