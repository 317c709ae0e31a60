"""Reading events and scenarios: the ways in which a run may depart from the model."""

from typing import Any

from firstwave.expressions.parser import Formula
from firstwave.model.components import Change, Event, Scenario
from firstwave.model.reading.draft import Draft
from firstwave.model.reading.schema import (
    ChangeSchema,
    EventSchema,
    FileSchema,
    ScenarioSchema,
    validated,
)
from firstwave.model.source import KeyPath, Problem


def settable(draft: Draft) -> list[str]:
    return [*draft.named("parameter"), *draft.named("entry"), *draft.named("compartment")]


def read_events(draft: Draft, file: FileSchema) -> dict[str, Event]:
    events = {}
    for name, raw in file.events.items():
        path = ("events", name)
        written = validated(EventSchema, raw, path, draft.problems)
        if draft.declare(path, name, "event") and written.when is not None:
            events[name] = _read_event(draft, path, written)
    return events


def _read_event(draft: Draft, path: KeyPath, written: EventSchema | ChangeSchema) -> Event:
    since = 0 if written.since is None else draft.day((*path, "from"), written.since) or 0
    days = None if written.days is None else draft.formula((*path, "days"), written.days, "rate")
    return Event(draft.formula((*path, "when"), written.when, "report"), days, since)


def read_scenarios(draft: Draft, file: FileSchema) -> None:
    for name, raw in file.scenarios.items():
        path = ("scenarios", name)
        written = validated(ScenarioSchema, raw, path, draft.problems)
        if name == "baseline":
            draft.fail(
                path, "'baseline' stands for the model itself", "use another name", at_key=True
            )
        if written.hold is not None:
            draft.require((*path, "hold"), written.hold, "period", draft.period_names)
        changes = tuple(
            _read_change(draft, (*path, "changes", index), change)
            for index, change in enumerate(written.changes)
        )
        periods = {}
        for period, date in written.periods.items():
            draft.require(
                (*path, "periods", period), period, "period", draft.period_names, at_key=True
            )
            periods[period] = draft.day((*path, "periods", period), date) or 0
        values = _read_values(draft, (*path, "set"), written.set, settable(draft))
        draft.scenarios[name] = Scenario(name, written.hold, changes, values, periods)


def _read_change(draft: Draft, path: KeyPath, raw: Any) -> Change:
    known = len(draft.problems)
    written = validated(ChangeSchema, raw, path, draft.problems)
    if len(draft.problems) == known and not (written.scale or written.set):
        draft.fail(path, "this changes nothing", "add `scale` or `set`")
    if written.days is not None and written.when is None:
        draft.fail(
            (*path, "days"), "`days` goes with `when`", "to end a change, use `until`", at_key=True
        )
    event = None if written.when is None else _read_event(draft, path, written)
    since = (
        event.since
        if event
        else 0
        if written.since is None
        else draft.day((*path, "from"), written.since) or 0
    )
    until = None if written.until is None else draft.day((*path, "until"), written.until)
    if until is not None and until < since:
        draft.fail((*path, "until"), "the change ends before it begins", "check both dates")
    if draft.days is not None and since >= max(draft.days, draft.horizon or 0):
        draft.doubts.append(Problem((*path, "from"), "this change begins after the model's end"))
    scale, values = (
        _read_values(
            draft,
            (*path, key),
            getattr(written, key),
            [*draft.named("parameter"), *draft.named("entry")],
        )
        for key in ("scale", "set")
    )
    return Change(since, until, scale, values, event)


def _read_values(
    draft: Draft, path: KeyPath, written: dict[str, Any], known: list[str]
) -> dict[str, Formula]:
    for name in written:
        draft.require((*path, name), name, "parameter", known, at_key=True)
    return {name: draft.formula((*path, name), raw, "rate") for name, raw in written.items()}
