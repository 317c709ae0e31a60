"""Running a model forward."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from firstwave.arrays import Columns, Floats, marked
from firstwave.catalogue import DEFAULT_LEVEL
from firstwave.engines.trajectories import Simulator, Trajectories
from firstwave.inference.pitfalls.find import model_notices
from firstwave.inference.posterior import Posterior
from firstwave.inference.priors import Priors
from firstwave.messages import InputError, Notice, note, plural, warning
from firstwave.model.loading import ModelSource, open_model
from firstwave.model.lowering.build import build_system, find_scenario
from firstwave.model.lowering.system import System
from firstwave.model.reading.schema import MAX_RUNS
from firstwave.modelling.curves.methods.running_quantiles import RunningQuantiles
from firstwave.modelling.curves.quantities import Quantities
from firstwave.modelling.curves.tables import by_day_columns
from firstwave.modelling.drift.damping import damped_draws
from firstwave.modelling.drift.notices import drift_notes
from firstwave.modelling.fitting.api import Fit
from firstwave.modelling.fitting.estimates import unfitted_warnings
from firstwave.modelling.scenarios.reach import late_scenario_warnings
from firstwave.progress import Progress
from firstwave.public import hints
from firstwave.public.functions import public, public_method
from firstwave.results.notices import announce
from firstwave.results.result import Contents, Result, contents_of, frame
from firstwave.results.saving import require_inputs_spared, result_folder, save_tables
from firstwave.saving.csv_file import bytes_a_row, save_csv, write_csv
from firstwave.saving.folder import require_writable
from firstwave.saving.room import GIGABYTE, require_room, size_text
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level
from firstwave.version import VERSION

_MOST_CELLS_IN_MEMORY = 250_000_000
# pandas warns when a column is added to a frame of over 100 separate arrays; a copy joins them.
_MOST_COLUMNS_APART = 50


@dataclass(kw_only=True)
class SimulationContents(Contents):
    simulator: Simulator
    draws: Floats
    """A row of unknowns for each run."""


class Simulation(Result[SimulationContents]):
    """Runs of a model. They are made a batch at a time whenever needed, so memory stays small."""

    def __init__(
        self,
        simulator: Simulator,
        inputs: Floats,
        seed: int,
        scenario: str | None,
        simulated: bool,
        level: float,
    ) -> None:
        self.seed, self._level = seed, level
        self._simulator, system = simulator, simulator.system
        self._inputs = inputs
        self._scenario, self._simulated = scenario, simulated
        self._model = system.model
        self._reported = Quantities(system, totals=False)
        self._first = next(self._simulator.batches(inputs)).require_success()
        self._contents = SimulationContents(simulator=simulator, draws=inputs)
        self._contents.announce(self._reported.notices(self._reported.each(self._first)))

    @property
    def trajectories(self) -> hints.DataFrame:
        """run, date, then each compartment, flow and output."""
        cells = len(self._inputs) * self._model.days * len(self._reported.labels)
        if cells > _MOST_CELLS_IN_MEMORY:
            raise InputError(
                f"these runs hold {cells:,} numbers; use `summary`, save() them, or ask for fewer"
            )
        table = self._table(self._batches(), range(len(self._inputs)))
        return frame(table, copy=len(table) > _MOST_COLUMNS_APART)

    @property
    def summary(self) -> hints.DataFrame:
        """name, date, mean, sd, lower, median, upper. It needs little memory for any runs."""
        return frame(self._summary)

    @property
    def tables(self) -> dict[str, hints.DataFrame]:
        """Both of the above, named like their CSV files."""
        return {"trajectories": self.trajectories, "summary": self.summary}

    def plot(self) -> hints.Figure:
        """Compartments and outputs, as medians with their bands."""
        from firstwave.modelling.curves.plots import plot_quantities

        flows = {flow.name for flow in self._model.flows}
        shown = [label for label in self._reported.labels if label.partition("[")[0] not in flows]
        return plot_quantities(self._model, self._summary, shown, simulated=self._simulated)

    @public_method
    def save(self, folder: str | os.PathLike[str], *, summary: bool = False) -> None:
        """Write trajectories.csv, and any unknowns' values as inputs.csv.

        Parameters
        ----------
        folder : path
            It is made if need be.
        summary : bool, default False
            Write only summary.csv, which is small for any number of runs.
        """
        record = {
            "version": VERSION,
            "seed": self.seed,
            "runs": len(self._inputs),
            "scenario": self._scenario,
            "warnings": self.warnings,
            "model": self._model.text,
        }
        inputs, drawn = self._contents.inputs, self._drawn_values()
        names = ["summary.csv"] if summary else ["trajectories.csv", *(f"{x}.csv" for x in drawn)]
        require_writable(folder)
        require_inputs_spared(folder, [*names, "simulation.json"], inputs)
        if not summary:
            self._check_size(folder)
        with result_folder(folder, "simulation.json", record, inputs) as staging:
            if summary:
                save_csv(staging / "summary.csv", self._summary)
                return
            with (staging / "trajectories.csv").open("w", encoding="utf-8", newline="") as file:
                for index, table in enumerate(self._tables()):
                    write_csv(file, table, header=index == 0)
            save_tables(staging, drawn)

    def _drawn_values(self) -> dict[str, Columns]:
        """The table of each run's unknowns, if there are any, under the name of its file."""
        if not self._model.unknowns:
            return {}
        values = dict(zip(map(_heading, self._model.unknowns), self._inputs.T, strict=True))
        return {"inputs": {"run": np.arange(len(self._inputs)) + 1, **values}}

    def _check_size(self, folder: str | os.PathLike[str]) -> None:
        runs = len(self._inputs)
        # Numbered from the middle, the first runs have as many digits as most.
        numbers = range(runs // 2, runs // 2 + self._first.shape[1])
        a_run = self._model.days * bytes_a_row(self._table([self._first], numbers))
        size = round(runs * (a_run + sum(map(bytes_a_row, self._drawn_values().values()))))
        what, way_out = plural(runs, "run"), "ask for fewer, or add --summary for intervals by day"
        require_room(folder, size, what, way_out)
        if size > GIGABYTE:
            text = (
                f"Writing {what} to {folder} will take about {size_text(size)}. For less, stop "
                f"with Ctrl-C and {way_out}."
            )
            announce(warning("size", text))

    def _shown(self) -> tuple[str, list[str], hints.DataFrame]:
        heading = f"{plural(len(self._inputs), 'run')} of {self._model.title!r}"
        if self._scenario:
            heading += f", scenario {self._scenario}"
        first_run = {
            key: column[: self._model.days] for key, column in next(self._tables()).items()
        }
        return heading, [], frame(first_run)

    @cached_property
    def _summary(self) -> Columns:
        model, names = self._model, self._reported.labels
        running = RunningQuantiles(len(names) * model.days)
        for runs in self._batches():
            running.add(self._reported.of(runs).reshape(-1, runs.shape[1]))
        table = by_day_columns(model, names, model.days) | running.summary(self._level)
        return marked(table, self._simulated)

    def _batches(self) -> Iterator[Trajectories]:
        with Progress("simulating") as progress:
            yield self._first
            done = self._first.shape[1]
            for runs in self._simulator.batches(self._inputs[done:], done):
                yield runs.require_success()
                done += runs.shape[1]
                progress(f"{done:,} of {len(self._inputs):,} runs")

    def _tables(self) -> Iterator[Columns]:
        done = 0
        for runs in self._batches():
            yield self._table([runs], range(done, done + runs.shape[1]))
            done += runs.shape[1]

    def _table(self, batches: Iterable[Trajectories], numbers: range) -> Columns:
        """Each value is copied once, straight to its place. `numbers` are those of the runs."""
        model, labels = self._model, self._reported.labels
        not_people = {*model.outputs, *model.walks, *model.continuous}
        not_people |= {x.name for x in model.flows if (x.source or x.target) in model.continuous}
        is_random = self._simulator.system.is_random
        whole = [is_random and name.partition("[")[0] not in not_people for name in labels]
        columns = [np.empty((len(numbers), model.days), np.int64 if x else float) for x in whole]
        done = 0
        for runs in batches:
            for at, by_day in enumerate(self._reported.each(runs)):
                if whole[at] and not by_day.max() < 2**62:
                    columns[at], whole[at] = columns[at].astype(float), False
                columns[at][done : done + runs.shape[1]] = by_day.T
            done += runs.shape[1]
        table = {
            "run": np.repeat(np.arange(numbers.start, numbers.stop) + 1, model.days),
            "date": np.tile(np.asarray(model.calendar.values(np.arange(model.days))), len(numbers)),
        }
        table |= {_heading(name): x.ravel() for name, x in zip(labels, columns, strict=True)}
        return marked(table, self._simulated)


def _heading(name: str) -> str:
    return f"{name}(model)" if name in ("run", "date", "data") else name


def _paths_notice(posterior: Posterior, system: System) -> Notice:
    if not posterior.follows_paths(system):
        text = (
            "This model's compartments, flows or start are not the fit's, so its runs begin afresh "
            "and are not tied to what happened."
        )
        return warning("paths", text)
    text = (
        "Each run follows one of the fit's paths up to "
        f"{system.model.calendar.label(posterior.data.fitted_days - 1)}, or until a change to the "
        "model takes effect, and goes on from there."
    )
    return note("paths", text)


@public
def simulate(
    model: ModelSource,
    *,
    engine: str | None = None,
    runs: int = 1,
    scenario: str | None = None,
    end: datetime.date | str | int | None = None,
    fit: Fit | None = None,
    data_dir: str | os.PathLike[str] | None = None,
    download: bool = False,
    level: float = 0.95,
    seed: int | None = None,
) -> Simulation:
    """Run a model forward in time.

    Parameters
    ----------
    runs : int, default 1
        How many runs to make. Each draws its own unknowns and chance.
    scenario : str, optional
        One of the model's scenarios.
    end : date, str or int, optional
        The last day, in place of the file's.
    fit : Fit, optional
        Draw the unknowns from this fit, and not from their priors. Runs of a random
        model then go on from the fit's paths of what happened.

    Returns
    -------
    Simulation
        Its `trajectories` have every run, and its `summary` has intervals by day.

    Examples
    --------
    >>> import firstwave
    >>> model = firstwave.build_model(
    ...     start=1,
    ...     end=3,
    ...     compartments={"I": 100, "R": 0},
    ...     flows={"recovery": {"from": "I", "to": "R", "rate": 0.2}},
    ... )
    >>> firstwave.simulate(model).trajectories.round(1)
       run  date     I     R  recovery
    0    1     1  81.9  18.1      18.1
    1    1     2  67.0  33.0      14.8
    2    1     3  54.9  45.1      12.2
    """
    model = open_model(model, data_dir, download)
    seed = choose_seed(seed)
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"cannot make {runs:,} runs; ask for 1 to {MAX_RUNS:,}")
    if engine not in (None, model.engine):
        model = model.replace(engine=engine)
    if end is not None:
        horizon = model.projection.days
        model = model.replace(end=end, projection={"end": model.calendar.value(horizon - 1)})
    if fit is not None and not model.priors:
        raise InputError(
            f"{model.source.name} has no unknowns, so nothing would be drawn from the fit; leave "
            "out --fit, or give the fitted parameters their priors"
        )
    chosen = find_scenario(model, scenario)
    system = build_system(model, chosen)
    rng = stream(seed, "draws")
    posterior = contents_of(fit).posterior if fit else None
    if posterior is None:
        simulator, inputs = Simulator(system, seed=seed), Priors(model.priors).draw(rng, runs)
    else:
        simulator = posterior.simulator(system, seed=seed)
        inputs = damped_draws(posterior, model, posterior.draws_for(model, runs, rng))
    simulation = Simulation(
        simulator, inputs, seed, scenario, bool(fit and fit.simulated), check_level(level)
    )
    contents_of(simulation).announce(model_notices(system))
    contents_of(simulation).announce(late_scenario_warnings(model, chosen, model.days, "--end"))
    if runs == 1 and level != DEFAULT_LEVEL:
        text = "--level had no effect: one run gives no interval. Ask for more with --runs."
        contents_of(simulation).announce([warning("options", text)])
    if posterior and model.days > posterior.data.fitted_days:
        contents_of(simulation).announce(drift_notes(model))
    if posterior and posterior.paths:
        contents_of(simulation).announce([_paths_notice(posterior, system)])
    if fit:
        contents_of(simulation).announce(
            notice for notice in contents_of(fit).notices if notice.level == "warning"
        )
    elif warnings := unfitted_warnings(model):
        advice = note(
            "priors", "Fix unknowns with --set NAME=VALUE, or draw them from a fit with --fit."
        )
        contents_of(simulation).announce([*warnings, advice])
    return simulation
