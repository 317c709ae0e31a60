"""Checking a model file, its data and some trial runs."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

import firstwave
from firstwave.arrays import marked
from firstwave.catalogue import ENGINES
from firstwave.checking import outline
from firstwave.checking.summary import Summary, laid_out
from firstwave.checking.twins import compare_twins
from firstwave.engines.trajectories import Simulator
from firstwave.expressions.tree import leaf
from firstwave.inference.observations import Observed, load_series, subtract_and_smooth
from firstwave.inference.pitfalls.find import model_notices
from firstwave.inference.pitfalls.typical import starting_state
from firstwave.inference.priors import Priors
from firstwave.inference.simulated import row_layouts
from firstwave.messages import InputError, Notice, figure, listing, plural, warning
from firstwave.model.components import Flow
from firstwave.model.loading import ModelSource, open_model
from firstwave.model.lowering.build import BASELINE, build_system
from firstwave.model.lowering.stages import compartment_parts
from firstwave.model.lowering.system import System
from firstwave.model.model import Model
from firstwave.modelling.scenarios.projection import errors_prefixed, projected_system
from firstwave.modelling.sensitivity.analysis import varied_model
from firstwave.modelling.simulation.expected import expected_table
from firstwave.modelling.structure.diagram import Diagram, lay_out
from firstwave.modelling.structure.sentences import timing_in_words
from firstwave.modelling.variants.refits import variant_model
from firstwave.public import hints
from firstwave.results.result import Contents, contents_of, frame
from firstwave.seeds import stream
from firstwave.tables.files.locate import MissingDataError

_TRIAL_RUNS = 64
_QUESTIONS = ("events", "scenarios", "measures", "sweeps", "variants")


class Checked(Summary):
    """A model that passed its checks. Printing it gives a summary.

    `span` has the first and last day of its scenarios, and `strata` the levels of each stratum.
    """

    def __init__(
        self,
        model: Model,
        starts: list[str],
        series: list[str],
        notices: list[Notice],
        observed: list[Observed],
    ) -> None:
        self.model, self._starts, self._series = model, starts, series
        self._contents = Contents()
        self._contents.announce(notices)
        self._observed = observed
        self.engine, self.description = model.engine, model.description
        self.strata = dict(model.strata)
        self.span = model.calendar.value(0), model.calendar.value(model.projection.days - 1)

    @property
    def tables(self) -> dict[str, hints.DataFrame]:
        """What the model holds. A table is empty if there is nothing of its kind.

        `values` and `dates` have what `with_values` can set, each with a range to try; an unknown
        is at its prior's median. The others are `names`, `flows`, `files` and `observed`.
        """
        model, observed = self.model, outline.observed_table(self.model, self._observed)
        tables = {
            "values": outline.values_table(model),
            "dates": outline.dates_table(model),
            "names": outline.names_table(model),
            "flows": outline.flows_table(model),
            "files": outline.files_table(model),
            "observed": observed and marked(observed, self._contents.simulated),
        }
        return {name: frame(table) for name, table in tables.items()}

    @property
    def diagram(self) -> Diagram:
        """The places of the flow diagram's `boxes` and `arrows`, in a `width` and a `height`."""
        return lay_out(self.model)

    def expected(self, simulation: firstwave.Simulation) -> hints.DataFrame:
        """series, date, days, expected: each row's mean in a simulation of this model.

        That may have other values, dates, engine or scenario. The data are not read again, and a
        series whose file is absent gets a row for each reporting interval.
        """
        runs = contents_of(simulation)
        system = runs.simulator.system
        if _rows_depend_on(system.model) != _rows_depend_on(self.model):
            raise InputError(
                "the simulation has another start, end or series than the model that was checked; "
                "check the model that was simulated"
            )
        layouts = tuple(self._observed)
        if len(layouts) < len(self.model.series):
            # Some likelihoods need columns of the absent file.
            with suppress(InputError):
                layouts = row_layouts(system, {})
        table = expected_table(runs.simulator, runs.draws, layouts)
        return frame(table and marked(table, runs.simulated))

    def __str__(self) -> str:
        model, label = self.model, self.model.calendar.label
        engine = model.engine
        if ENGINES[engine].stepped:
            engine += f", step {1 / model.steps_a_day:g}"
        sections = {
            "dates": [f"{label(0)} to {label(model.days - 1)} ({plural(model.days, 'day')})"],
            "engine": [engine],
            "periods": [f"{period.name} from {label(period.first)}" for period in model.periods],
            "strata": [
                f"{name}: {listing(levels, most=8)}" for name, levels in model.strata.items()
            ],
            "compartments": self._starts or [", ".join(model.compartments)],
            "flows": [_flow_line(model, flow) for flow in model.flows],
            "unknowns": [
                f"{name} ~ {prior.describe()}"
                for name, prior in model.priors.items()
                if name not in model.latent
            ],
            "outputs": list(model.outputs),
            "data": self._series,
            **{key: [", ".join(getattr(model, key))] for key in _QUESTIONS if getattr(model, key)},
        }
        return laid_out(model.title, sections)


def _rows_depend_on(model: Model) -> tuple[object, ...]:
    return model.calendar, model.days, model.series


def check_model(model: ModelSource, data_dir: str | os.PathLike[str] | None) -> Checked:
    model = open_model(model, data_dir, download=False)
    notices, summaries = list(model.notices), []
    problems: list[str] = []
    starts: list[str] = []
    observed: list[Observed] = []

    @contextmanager
    def attempt() -> Iterator[None]:
        try:
            yield
        except MissingDataError as error:
            notices.append(warning("data", f"{error}."))
        except InputError as error:
            problems.append(str(error))

    with attempt():
        system = build_system(model)
        for series in model.series:
            state = "not found"
            with attempt():
                rows = subtract_and_smooth(
                    system, load_series(system, series, None, notices), observed, notices
                )
                fitted = plural(int(rows.fitted.sum()), "row")
                state = f"{fitted} to fit, {rows.held_out.sum()} held out"
                observed.append(rows)
            summaries.append(
                f"{series.name} ~ {series.likelihood_text}; {series.file.name}: {state}"
            )
        notices += [*_trial_runs(system), *model_notices(system), *compare_twins(system)]
        starts = _starting_totals(system)
        notices += model_notices(projected_system(model, BASELINE))
        for scenario in (BASELINE, *model.scenarios.values()):
            with attempt(), errors_prefixed(f"scenario '{scenario.name}'"):
                notices += _trial_runs(projected_system(model, scenario))
    for name, variant in model.variants.items():
        with attempt():
            changed = variant_model(model, variant)
            with errors_prefixed(f"variant '{name}'"):
                _trial_runs(build_system(changed))
    if model.sensitivity:
        with attempt():
            varied_model(model)
    if problems:
        raise InputError("\n\n".join(problems))
    return Checked(model, starts, summaries, list(dict.fromkeys(notices)), observed)


def _trial_runs(system: System) -> list[Notice]:
    count = _TRIAL_RUNS if system.inputs else 1
    draws = Priors(system.model.priors).draw(stream(0, "trial"), count)
    runs = Simulator(system.without_chance()).run(draws)
    if runs.failed.all():
        runs.require_success()
    if not runs.failed.any():
        return []
    text = (
        f"{runs.failed.sum()} of {count} trial runs from the priors fail, and a fit will "
        f"treat such values as impossible. In one, {runs.explain(int(np.argmax(runs.failed)))}."
    )
    return [warning("limit", text)]


def _starting_totals(system: System) -> list[str]:
    model, layout, state = system.model, system.layout, starting_state(system)
    lines = []
    for name in model.compartments:
        parts = compartment_parts(model, name)
        values = sum(state[leaf("state", part)] for part in parts)
        by_cell = layout.by_cell(leaf("state", name), np.asarray(values), (1, 1))
        is_known = "input" not in system.starts[parts[0]].kinds
        people = f"{by_cell.sum():,.10g}" if is_known else f"about {figure(by_cell.sum())}"
        line = f"{name} starts at {people}"
        if split_by := layout.axes(system.meaning(name)):
            line += f", summed over {listing(split_by)}"
        if name in model.unsplit:
            line += f", not split by {listing(model.unsplit[name], 'or')}"
        lines.append(f"{line} (continuous)" if name in model.continuous else line)
    return lines


def _flow_line(model: Model, flow: Flow) -> str:
    ends = (
        f"{end}[{level}]" if level else end or "outside"
        for end, level in ((flow.source, flow.from_level), (flow.target, flow.to_level))
    )
    line = f"{flow.name}: {' -> '.join(ends)}" + (f" across {flow.across}" if flow.across else "")
    if flow.timing:
        return f"{line}, {timing_in_words(model, flow.timing)}"
    return f"{line} (transmission)" if flow.transmission else line
