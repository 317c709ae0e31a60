"""Checks that need the whole file: unknown names, cycles, misplaced and unused names."""

import math
from collections.abc import Iterable
from functools import reduce
from graphlib import CycleError, TopologicalSorter

from firstwave.distributions.continuous import Distribution, make_distribution
from firstwave.expressions.evaluate import evaluate
from firstwave.expressions.parser import ExpressionError, Formula
from firstwave.expressions.tree import Expr, labels, leaf, walk
from firstwave.messages import closest, suggest
from firstwave.model.components import entry_name, start_name
from firstwave.model.reading.draft import Draft, Use
from firstwave.model.source import Problem

BUILT_IN = ("t", "pi")
MAX_STAGES = 50


class References:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._needs: dict[str, set[str]] = {
            name: {entry_name(name, period) for period in periods}
            for name, periods in draft.tables.items()
        }
        self._needs |= {
            name: {entry_name(name, x) for x in draft.strata[stratum]}
            for name, stratum in draft.by_level.items()
        }
        self._needs |= {
            name: {entry_name(name, x) for x in ("start", "drift")} for name in draft.walks
        }
        for use in draft.uses:
            named = {x.label for x, _ in use.formula.mentions if x.op not in ("moment", "axis")}
            if use.defines:
                self._needs[use.defines] = named
            for name in sorted(named - set(draft.kinds)):
                self._find_pick(name)
        self._constants: dict[Expr, float] = {}

    def _find_pick(self, name: str) -> None:
        draft, (base, _, inside) = self._draft, name.removesuffix("]").partition("[")
        levels = tuple(key for key in inside.split(",") if draft.stratum_of(key))
        whole = reduce(entry_name, (key for key in inside.split(",") if key not in levels), base)
        if (
            levels
            and whole in draft.kinds
            and len(set(map(draft.stratum_of, levels))) == len(levels)
        ):
            draft.picks[name], draft.kinds[name], self._needs[name] = (
                (whole, levels),
                "pick",
                {whole},
            )

    def stage_counts(self) -> dict[str, int]:
        """For each compartment that is left in stages, how many. Call this after `check`."""
        counts: dict[str, int] = {}
        for flow in self._draft.flows:
            if flow.stages and flow.source:
                path, known = (
                    ("flows", flow.name, "stages"),
                    all(x in self._constants for x, _ in flow.stages.mentions),
                )
                count = float(evaluate(flow.stages.tree, self._constants)) if known else math.nan
                if count not in range(1, MAX_STAGES + 1):
                    self._draft.fail(path, f"expected a fixed whole number from 1 to {MAX_STAGES}")
                elif counts.setdefault(flow.source, int(count)) != count:
                    self._draft.fail(
                        path,
                        f"another flow leaves '{flow.source}' in {counts[flow.source]} stages",
                        "use one number",
                    )
        return {name: count for name, count in counts.items() if count > 1}

    def check(self) -> dict[str, Distribution]:
        """Report what is wrong, and return the priors that could be built."""
        for use in self._draft.uses:
            self._check_use(use)
        self._evaluate_constants(self._order())
        self._check_starts()
        priors = self._priors()
        if not self._draft.problems:
            self._warn_of_unused()
        return priors

    def reach(self, names: Iterable[str]) -> set[str]:
        """These names and all that their definitions lead to."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self._needs.get(name, ())
        return found

    def _check_use(self, use: Use) -> None:
        kinds = self._draft.kinds
        for node, span in use.formula.mentions:
            name, message, hint = node.label, "", ""
            if node.op == "moment":
                moments = [*self._draft.named("event"), *self._draft.period_names]
                if name not in moments:
                    message, hint = f"'{name}' is not an event or a period", suggest(name, moments)
            elif node.op == "axis":
                if name not in self._draft.strata:
                    message, hint = f"'{name}' is not a stratum", suggest(name, self._draft.strata)
            elif (
                node.op == "cumulative"
                and kinds.get(self._draft.picks.get(name, [name])[0]) != "flow"
            ):
                message, hint = f"'{name}' is not a flow", suggest(name, self._draft.named("flow"))
            elif name not in kinds and name not in (*BUILT_IN, *use.local_names):
                match = closest(name, [*kinds, *use.local_names])
                message = f"unknown name '{name}'"
                hint = f"did you mean '{match}'?" if match else "define it under [parameters]"
            elif use.role in ("rate", "start") and (flow := self._flow_behind(name)):
                through = "" if flow == name else f", which '{name}' uses,"
                message = f"the flow '{flow}'{through} is known only once a day has ended"
                hint = "write its rate here, or count it into a compartment of its own"
            if message:
                self._draft.problems.append(Problem(use.path, message, hint, span))

        for node in walk([use.formula.tree]):
            if node.op in ("at", "beats"):
                self._check_reach(use, node)

    def _check_reach(self, use: Use, call: Expr) -> None:
        kinds = self._draft.kinds
        reached = self.reach(labels([call], "name") + labels([call], "cumulative"))
        banned = ("flow",) if call.op == "at" else ("flow", "compartment", "event", "time")
        if wrong := sorted(
            x for x in reached if kinds.get(x, "time" if x == "t" else "") in banned
        ):
            hint = (
                "count it into a compartment, and remember that"
                if call.op == "at"
                else "its hazards may change only by period, date or scenario"
            )
            self._draft.fail(use.path, f"{call.op} cannot use '{wrong[0]}'", hint)

    def _flow_behind(self, name: str) -> str | None:
        return min(
            (x for x in self.reach([name]) if self._draft.kinds.get(x) == "flow"), default=None
        )

    def _order(self) -> list[str]:
        """Names after all they need. At the start, a compartment needs its starting value."""
        needs = {name: sorted(needed) for name, needed in self._needs.items()}
        needs |= {name: [start_name(name)] for name in self._draft.named("compartment")}
        needs |= {name: [] for name in self._draft.formulas if name not in needs}
        while True:
            try:
                return list(TopologicalSorter(needs).static_order())
            except CycleError as error:
                cycle = error.args[1][::-1]
            culprit = next(
                name
                for name in cycle
                if name in self._needs and name in self._draft.formulas | self._draft.outputs
            )
            message = f"a cycle: {' needs '.join(cycle)}"
            self._draft.fail(
                self._draft.paths[culprit], message, "give one of them a value of its own"
            )
            needs[culprit] = []

    def _evaluate_constants(self, order: list[str]) -> None:
        if "pi" not in self._draft.kinds:
            self._constants[leaf("name", "pi")] = math.pi
        for name in order:
            formula = self._draft.formulas.get(name)
            if (
                formula is not None
                and not {x.op for x in walk([formula.tree])} & {"sum", "mix"}
                and all(node in self._constants for node, _ in formula.mentions)
            ):
                self._constants[leaf("name", name)] = float(evaluate(formula.tree, self._constants))

    def _check_starts(self) -> None:
        if self._draft.problems:
            return  # a stand-in for a bad value could make a start look wrong
        for name in self._draft.named("compartment"):
            value = self._constants.get(leaf("name", start_name(name)), 0.0)
            if not 0 <= value < math.inf:
                message = f"the compartment starts at {value:g}"
                self._draft.fail(
                    self._draft.paths[name], message, "it must be 0 or more, and finite"
                )

    def _priors(self) -> dict[str, Distribution]:
        priors = {}
        for name, (call, text) in self._draft.written_priors.items():
            try:
                priors[name] = make_distribution(call, text, self._constant)
            except ExpressionError as error:
                path = self._draft.paths[name]
                if not any(problem.path == path for problem in self._draft.problems):
                    self._draft.fail_within(path, error)
        return priors

    def _constant(self, formula: Formula) -> float:
        for node, span in formula.mentions:
            if node not in self._constants:
                hint = 'to tie two unknowns, write x = "m + s * z" and z = "~ normal(0, 1)"'
                raise ExpressionError(
                    f"a prior needs fixed numbers, and '{node.label}' is not one", span, hint
                )
        return float(evaluate(formula.tree, self._constants))

    def _warn_of_unused(self) -> None:
        draft = self._draft
        roots = [use for use in draft.uses if use.role != "definition"]
        used = self.reach(node.label for use in roots for node, _ in use.formula.mentions)
        used |= {name.partition("[")[0] for name in used}
        used |= {end for flow in draft.flows for end in (flow.source, flow.target) if end}
        for name in (*draft.named("parameter"), *draft.named("compartment")):
            if name not in used:
                hint = "use it, remove it, or move it to [outputs] to have it reported"
                draft.doubts.append(
                    Problem(draft.paths[name], f"'{name}' is unused", hint, at_key=True)
                )
