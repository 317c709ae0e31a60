"""The curves at the sliders' values. The server makes them, since a job would lag the hand."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import firstwave
from firstwave.app import repeat
from firstwave.app.model.opening import by_group, opened_in
from firstwave.app.model.snippets import loading, script
from firstwave.app.routing import notices_of
from firstwave.catalogue import ENGINES

_SEED, _RUNS_OF_A_FIT = 1, 48
_UNUSED = ("description", "fit", "scenarios", "sweeps", "variants", "sensitivity", "labels")


def curves(
    folder: Path, values: Mapping[str, Any], shown: Sequence[str], fit_folder: Path | None
) -> dict[str, Any]:
    opened = opened_in(folder)
    model = _lean_model(folder).with_values(values)
    # What no slider sets, such as the steps of a walk, is drawn: from the fit if there is one.
    fit = _saved_fit(fit_folder) if fit_folder and model.unknowns else None
    count = _RUNS_OF_A_FIT if fit else 1
    simulation = firstwave.simulate(model, fit=fit, runs=count, seed=_SEED)
    runs = simulation.trajectories
    name, engine = opened.source.name, ENGINES[opened.checked.engine].deterministic_twin
    drawn = {"fit": "fit", "runs": count} if fit else {}
    commands = [
        repeat.command(
            "simulate", name, set=values, engine=engine, **drawn, seed=_SEED, out="curves"
        )
    ]
    expected = opened.checked.expected(simulation)
    if len(expected) and opened.has_all_files and not model.unknowns:
        commands.append(repeat.command("run", name, set=values, seed=_SEED, out="expected"))
    options = f", engine={engine!r}" if engine else ""
    options += f", fit=firstwave.load_fit('fit'), runs={count}" if fit else ""
    python = script(
        loading(name, values),
        f"simulation = firstwave.simulate(model{options}, seed={_SEED})",
        "curves = simulation.trajectories",
        "expected = firstwave.check(model).expected(simulation)" if len(expected) else "",
    )
    return {
        "date": runs["date"][: len(runs) // count],
        "totals": {name: _total(runs, name).reshape(count, -1).mean(axis=0) for name in shown},
        "expected": by_group(expected, "series"),
        "runs": count,
        "drawn_from": ("fit" if fit else "priors") if model.unknowns else None,
        "notices": [x for x in notices_of(simulation) if x["topic"] in ("output", "paths")],
        "repeat": {"command": "\n\n".join(commands), "python": python},
    }


def _total(runs: Any, name: str) -> Any:
    """Over the strata. A name that the table needs for itself has "(model)" after it."""
    own = f"{name}(model)" if f"{name}(model)" in runs else name
    return sum(runs[x].to_numpy(float) for x in runs if x.partition("[")[0] == own)


@lru_cache(maxsize=16)
def _lean_model(folder: Path) -> firstwave.Model:
    """Without chance, since one random run would jump about and hide what a slider does.

    Each move reads the text anew, so it is also without the sections that no curve depends on.
    """
    opened = opened_in(folder)
    twin = ENGINES[opened.checked.engine].deterministic_twin
    return opened.model.replace(engine=twin or opened.checked.engine, **dict.fromkeys(_UNUSED))


@lru_cache(maxsize=4)
def _saved_fit(folder: Path) -> firstwave.Fit:
    return firstwave.load_fit(folder / "fit")
