"""A forecast as one round's file for a hub: its dates, horizons, levels, locations and name."""

import datetime
import os
import re

import numpy as np

from firstwave.arrays import Columns, Floats, Integers
from firstwave.forecasts.hubs.tasks import Task, read_tasks
from firstwave.forecasts.locations import location_key
from firstwave.messages import READ_AS, InputError, Notice, listing, note, suggest, warning
from firstwave.quantile_forecasts.targets import check_horizon
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.cells.dates import read_day

_END_COLUMNS = ("target_end_date", "target_date")
_MOST_DAYS_BEFORE_A_ROUND = 21
_DATES = Calendar(0, True)


class Submission:
    """The `Targets` of a hub. The round is settled by `until`, once the counts are known."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        target: str | None,
        reference_date: datetime.date | str | None,
        location: str | None,
        model_id: str | None,
        horizon: int | None,
        totals: int | None,
    ) -> None:
        tasks = read_tasks(path, target)
        self._rounds = {
            read_day(day, True, f"{path}: the {task.round_column}"): task
            for task in tasks
            for day in task.columns[task.round_column].allowed
        }
        self._task: Task = tasks[0]
        self._reference = reference_date and read_day(reference_date, True, "--reference-date")
        self._location, self._horizon = location, horizon and check_horizon(horizon)
        self._model_id = model_id or "firstwave-forecast"
        self._notices: list[Notice] = []
        self._latest = 0
        if not re.fullmatch(r"[A-Za-z0-9_+]{1,16}-[A-Za-z0-9_+]{1,16}", self._model_id):
            raise InputError(
                f'--model-id "{model_id}" must be TEAM-MODEL, each of up to 16 letters and digits'
            )
        if totals not in (None, days := self._task.days_a_step):
            raise InputError(f"this hub takes totals of {days} days; leave out --totals")

    @property
    def levels(self) -> Floats:
        return np.array(self._task.levels)

    def until(self, latest: int, dated: bool) -> int:
        if not dated:
            raise InputError("a hub needs dates, and the counts have day numbers")
        # Where horizon 0 is asked for, the round's own date is still to come.
        lead = int(min(self._task.columns["horizon"].allowed) <= 0)
        days = np.array(sorted(self._rounds))
        if not self._reference:
            self._reference = int(days[days >= latest + lead].min(initial=days[-1]))
            if self._reference < latest + lead:
                raise InputError(
                    f"the counts go on past the hub's last round, {_DATES.label(days[-1])}; get "
                    "its newest tasks.json, or choose a round with --reference-date"
                )
        reference = int(self._reference)
        if reference not in self._rounds:
            nearest = _DATES.label(days[np.abs(days - reference).argmin()])
            raise InputError(
                f"the hub has no round on {_DATES.label(reference)}; the nearest is "
                f"--reference-date {nearest}"
            )
        if reference - latest > _MOST_DAYS_BEFORE_A_ROUND:
            raise InputError(
                f"the counts end on {_DATES.label(latest)}, long before the round of "
                f"{_DATES.label(reference)}; bring them up to date"
            )
        self._task, self._latest = self._rounds[reference], min(latest, reference - lead)
        text = f"The round is that of {_DATES.label(reference)}."
        if self._latest < latest:
            text += f" Counts after {_DATES.label(self._latest)} are not used."
        self._notices.append(note(READ_AS, text))
        return self._latest

    def windows(self, end: int, row: int) -> tuple[Integers, Integers]:
        task, step = self._task, self._task.days_a_step
        horizons = task.columns["horizon"]
        allowed = np.array(sorted(horizons.allowed))
        last = int(self._reference or 0) + step * allowed
        if step % row or (last[0] - end) % row:
            raise InputError(
                f"the hub's totals are of {step} days, such as to {_DATES.label(last[0])}, which "
                f"rows of {row} days to {_DATES.label(end)} do not add up to; check --date-is"
            )
        wanted = last > end
        if self._horizon:
            wanted &= last <= self._latest + self._horizon
        for column in task.columns.keys() & _END_COLUMNS:
            wanted &= np.isin(list(map(_DATES.label, last)), task.columns[column].allowed)
        last = last[wanted | np.isin(allowed, horizons.required)]
        if not len(last):
            raise InputError("none of the hub's horizons lies within --horizon; leave it out")
        return last - step + 1, last

    def laid_out(self, table: Columns) -> tuple[dict[str, Columns], list[Notice]]:
        task, reference = self._task, int(self._reference or 0)
        if len(series := set(table["target"])) > 1:
            if task.target not in series:
                raise InputError(f'the model has several series; name one [data."{task.target}"]')
            table = {key: values[table["target"] == task.target] for key, values in table.items()}
        table = self._located(table)
        ends = table["target_end_date"]
        known = {
            task.round_column: _DATES.value(reference),
            **task.keys,
            "horizon": (ends - _DATES.values(np.array(reference))).astype(int) // task.days_a_step,
            "location": table.get("location"),
            **dict.fromkeys(_END_COLUMNS, ends),
        }
        rows = {}
        for column, choices in task.columns.items():
            if known.get(column) is None and len(choices.required or choices.allowed) > 1:
                raise InputError(
                    f"the hub wants its forecasts by '{column}' too, which firstwave cannot give"
                )
            value = (
                known[column]
                if known.get(column) is not None
                else next(iter(choices.required or choices.allowed), "NA")
            )
            rows[column] = value if np.ndim(value) else np.full(len(ends), value, object)
        values = table["value"].clip(task.value.get("minimum", -np.inf), task.value.get("maximum"))
        rows |= {key: table[key] for key in ("output_type", "output_type_id")}
        rows["value"] = (
            np.round(values).astype(int) if task.value.get("type") == "integer" else values
        )
        if task.also_required:
            text = f"The hub also requires {listing(task.also_required)}, which you must add."
            self._notices.append(warning("hub", text))
        round_name = re.sub(r"[^\w.+-]", "_", task.round_name or _DATES.label(reference))
        return {f"{round_name}-{self._model_id}": rows}, self._notices

    def _located(self, table: Columns) -> Columns:
        """With the hub's own spelling of each location, and without those that it does not have."""
        choices, rows = self._task.columns.get("location"), len(table["value"])
        if self._location is not None and ("location" in table or choices is None):
            raise InputError("--location names a single series at a hub of many; leave it out")
        if choices is None:
            if len(set(table.get("location", ()))) > 1:
                raise InputError("this hub has no locations; forecast one series, without --by")
            return table
        codes = list(map(str, choices.allowed))
        if "location" not in table:
            if self._location is None and len(codes) > 1:
                raise InputError(
                    "the hub needs to know the location; name their column with --by, or give "
                    f"--location, such as {codes[0]}"
                )
            table = table | {"location": np.full(rows, self._location or codes[0], object)}
        by_key = {location_key(code): code for code in codes}
        spelt = {name: by_key.get(location_key(name)) for name in dict.fromkeys(table["location"])}
        found = [code for code in spelt.values() if code]
        if not found:
            name = next(iter(spelt))
            raise InputError(f"the hub has no location '{name}'; {suggest(name, codes)}")
        if len(set(found)) < len(found):
            raise InputError("two places are one location to the hub; give each one spelling")
        if lacking := [code for code in map(str, choices.required) if code not in found]:
            raise InputError(
                f"the hub requires a forecast for {listing(lacking)}; add their counts"
            )
        if unknown := [name for name, code in spelt.items() if not code]:
            text = f"Left out, as the hub has no such location: {listing(unknown, most=12)}."
            self._notices.append(warning("hub", text))
        located = np.array([spelt[name] or "" for name in table["location"]], object)
        return {key: x[located != ""] for key, x in (table | {"location": located}).items()}
