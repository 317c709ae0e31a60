"""Reading the forms that a parameter or a starting value may take."""

import math
from typing import Any

from firstwave.distributions.continuous import distribution_arguments
from firstwave.expressions.parser import ExpressionError, parse_call
from firstwave.messages import listing
from firstwave.model.components import Walk, entry_name
from firstwave.model.reading.draft import Draft, Use
from firstwave.model.reading.schema import FileSchema, OverSchema, WalkSchema, validated
from firstwave.model.reading.series import read_dated_parameter
from firstwave.model.source import KeyPath
from firstwave.tables.files.locate import DataFile
from firstwave.tables.parameters.by_level import ArraySource

MAX_CELLS = 20_000
MAX_WALK_STEPS = 400


def read_strata(draft: Draft, file: FileSchema) -> None:
    for name, written in file.strata.items():
        path, levels = ("strata", name), tuple(map(str, written))
        draft.check_name(path, name)
        if not levels:
            draft.fail(path, "a stratum needs levels", 'list them, like ["child", "adult"]')
        seen = {*file.periods, *(level for known in draft.strata.values() for level in known)}
        for at, level in enumerate(levels):
            if level in seen:
                draft.fail(
                    (*path, at),
                    f"'{level}' is already a level or a period",
                    "give each its own name",
                )
            elif not level or level != level.strip() or set(level) & set("[],/|\0"):
                draft.fail(
                    (*path, at),
                    f"'{level}' cannot be a level",
                    "leave out [ ] , / | and outer spaces",
                )
            seen.add(level)
        draft.strata[name] = levels or ("?",)
    if (cells := math.prod(map(len, draft.strata.values()))) > MAX_CELLS:
        draft.fail(
            ("strata",), f"{cells:,} cells are over the limit of {MAX_CELLS:,}", "merge some levels"
        )


def read_value(draft: Draft, path: KeyPath, name: str, raw: Any, role: str) -> None:
    """`role` is "definition" or "start"."""
    draft.paths[name] = path
    if isinstance(raw, dict):
        _read_table(draft, path, name, raw, role)
    elif isinstance(raw, str) and raw.lstrip().startswith("~"):
        _read_prior(draft, path, name, raw)
    else:
        draft.formulas[name] = draft.formula(path, raw, role, name)


def _read_prior(draft: Draft, path: KeyPath, name: str, raw: str) -> None:
    try:
        call = parse_call(raw)
        for argument in distribution_arguments(call).values():
            draft.uses.append(Use(path, argument.formula, "prior"))
        draft.written_priors[name] = (call, raw)
    except ExpressionError as error:
        draft.fail_within(path, error)


def _read_table(draft: Draft, path: KeyPath, name: str, raw: dict[str, Any], role: str) -> None:
    own = {key for key in raw if key not in draft.period_names and not draft.stratum_of(key)}
    stratum = next(filter(None, map(draft.stratum_of, raw)), None)
    if "over" in own:
        _read_over(draft, path, name, raw, role)
    elif stratum or (role == "start" and draft.strata):
        _read_levels(draft, path, name, raw, stratum or next(iter(draft.strata)), role)
    elif role == "start":
        draft.fail(
            path, "expected a number, an expression or a prior", "a table by level needs [strata]"
        )
    elif own & {"file", "column"}:
        read_dated_parameter(draft, path, name, raw)
    elif own & {"drift", "every"}:
        _read_walk(draft, path, name, raw)
    else:
        _read_periods(draft, path, name, raw)


def _read_entry(
    draft: Draft, path: KeyPath, name: str, key: str, raw: Any, role: str = "definition"
) -> None:
    draft.kinds[entry_name(name, key)] = "entry"
    read_value(draft, path, entry_name(name, key), raw, role)


def _read_periods(draft: Draft, path: KeyPath, name: str, table: dict[str, Any]) -> None:
    periods = draft.period_names
    known = [*periods, *(level for levels in draft.strata.values() for level in levels)]
    valid = [
        draft.require(
            (*path, key), key, "period or level" if draft.strata else "period", known, at_key=True
        )
        for key in table
    ]
    draft.tables[name] = tuple(period for period in periods if period in table)
    if not table or (all(valid) and periods[0] not in table):
        hint = f"add '{periods[0]}'" if periods else "give a number"
        draft.fail(path, "no value is given for the first period", hint, at_key=True)
    for key in sorted(table, key=lambda key: periods.index(key) if key in periods else 0):
        _read_entry(draft, (*path, key), name, key, table[key])


def _read_levels(
    draft: Draft, path: KeyPath, name: str, table: dict[str, Any], stratum: str, role: str
) -> None:
    levels = draft.strata[stratum]
    valid = [
        draft.require((*path, key), key, f"level of {stratum},", list(levels), at_key=True)
        for key in table
    ]
    if all(valid) and (lacking := [level for level in levels if level not in table]):
        draft.fail(
            path,
            f"no value is given for {listing(lacking)}",
            "give one for every level",
            at_key=True,
        )
    draft.by_level[name] = stratum
    for level in (level for level in levels if level in table):
        _read_entry(draft, (*path, level), name, level, table[level], role)


def _read_over(draft: Draft, path: KeyPath, name: str, raw: dict[str, Any], role: str) -> None:
    known = len(draft.problems)
    written = validated(OverSchema, raw, path, draft.problems)
    over = [written.over] if isinstance(written.over, str) else written.over or []
    for stratum in over:
        draft.require((*path, "over"), stratum, "stratum", list(draft.strata))
    if len(draft.problems) > known:
        return
    given = [key for key in ("matrix", "values", "each", "file") if key in raw]
    if (
        len(given) != 1
        or not over
        or (written.column and not written.file)
        or (len(over) > 1 and not written.column)
        or len(set(over)) < len(over)
    ):
        hint = "only a `file` with a `column` can be over several strata"
        draft.fail(
            path, "give a stratum and one of matrix, values, each or file", hint, at_key=True
        )
        return
    strata = tuple((stratum, levels) for stratum, levels in draft.strata.items() if stratum in over)
    levels = strata[0][1]
    if written.file:
        draft.arrays[name] = ArraySource(strata, file=DataFile(written.file), column=written.column)
    elif written.matrix is not None:
        if [len(row) for row in written.matrix] != [len(levels)] * len(levels) or not all(
            0 <= x < math.inf for row in written.matrix for x in row
        ):
            draft.fail(
                (*path, "matrix"),
                f"expected {len(levels)} rows of {len(levels)} numbers, none below zero",
                f"one for each level of {over[0]}",
            )
        draft.arrays[name] = ArraySource(strata, tuple(map(tuple, written.matrix)))
    elif written.values is not None and len(written.values) != len(levels):
        draft.fail(
            (*path, "values"), f"expected {len(levels)} values", f"one for each level of {over[0]}"
        )
    else:
        draft.by_level[name] = over[0]
        for at, level in enumerate(levels):
            place, value = (
                (("values", at), written.values[at])
                if written.values
                else (("each",), written.each)
            )
            _read_entry(draft, (*path, *place), name, level, value, role)


def _read_walk(draft: Draft, path: KeyPath, name: str, raw: dict[str, Any]) -> None:
    written = validated(WalkSchema, raw, path, draft.problems)
    for key in ("start", "drift"):
        _read_entry(draft, (*path, key), name, key, raw.get(key, 1))
    count = (max(draft.days or 1, draft.horizon or 1) - 1) // written.every
    if count > MAX_WALK_STEPS:
        draft.fail(
            path,
            f"{count:,} steps are over the limit of {MAX_WALK_STEPS}",
            "raise `every`",
            at_key=True,
        )
    steps = tuple(entry_name(name, f"step {at + 1}") for at in range(min(count, MAX_WALK_STEPS)))
    for step in steps:
        draft.add_latent(path, step, "normal(0, 1)")
    draft.walks[name] = Walk(written.every, written.scale, steps)
