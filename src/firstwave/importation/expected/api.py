"""How many imported cases each place should have seen, given its travel from the origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np

from firstwave.arrays import Columns, Flags, Floats, from_records
from firstwave.importation.expected.methods.regression import expected_cases, regress
from firstwave.importation.expected.plots import plot_regression
from firstwave.importation.inputs import Gazetteer, Reports, amounts, read_reports
from firstwave.messages import InputError, figure, listing, note, warning
from firstwave.results.estimate import Estimate
from firstwave.seeds import choose_seed, stream
from firstwave.summary import check_level, quantile_levels
from firstwave.tables.cases.reading import FileOptions, Reader
from firstwave.tables.cells.calendar import Calendar
from firstwave.tables.files.reader import TableSource

_FEWEST_REFERENCE = 8


class RegressionOptions(FileOptions, total=False):
    reference: Sequence[str]
    reference_scores: TableSource | None
    reference_quantile: float
    floor: float
    exclude: Sequence[str]
    aliases: TableSource | None


def several(names: str | Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def expected_imports(
    source: TableSource,
    *,
    place: str,
    volume: str,
    cases: str | Sequence[str],
    date: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
    **options: Unpack[RegressionOptions],
) -> Estimate:
    """Expected and undetected imported cases by place, and by `date` of report if given.

    The line is fitted to all places, or to the `reference` ones, or to those above a quantile of a
    table of `reference_scores`. Volumes below `floor` are set to half of it.
    """
    fitter, seed = Fitter.of(options), choose_seed(seed)
    listed = fitter.places.open(source, place, volume, *several(cases), date, main=True)
    reports = read_reports(
        listed,
        listed.table.column(date) if date else None,
        {"imported": several(cases)},
        fitter.places,
    )
    found = fitter.fit(
        amounts(listed, [volume], "travel", "--volume", repeats=True),
        reports,
        check_level(level),
        seed,
    )
    tables = {
        "expected": found.table(dates=bool(date)),
        "slope": found.slopes,
        "places": fitter.places.matches(),
    }
    notices = [*fitter.places.notices, *fitter.places.describe_matches()]
    return Estimate(
        tables,
        partial(plot_regression, found.last()),
        notices,
        fitter.places.sources,
        seed,
    )


@dataclass(frozen=True)
class Expected:
    keys: list[str]
    names: list[str]
    volumes: Floats
    fitted: Flags
    status: list[str]
    dates: Any
    by_report: list[Columns]
    slopes: Columns

    def last(self) -> Columns:
        return self._rows(-1)

    def _rows(self, report: int) -> Columns:
        return {
            "place": np.array(self.names, dtype=object),
            **self.by_report[report],
            "volume": self.volumes,
            "in_fit": self.fitted,
            "status": np.array(self.status),
        }

    def table(self, *, dates: bool) -> Columns:
        parts = [self._rows(report) for report in range(len(self.dates))]
        table = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        return table | ({"date": np.repeat(self.dates, len(self.keys))} if dates else {})

    def column(self, name: str) -> Floats:
        return np.array([report[name] for report in self.by_report])


@dataclass
class Fitter:
    places: Gazetteer
    reference: Sequence[str] = ()
    reference_scores: TableSource | None = None
    reference_quantile: float = 0.75
    floor: float = 0.0
    exclude: Sequence[str] = ()

    @classmethod
    def of(cls, options: RegressionOptions) -> "Fitter":
        rest: dict[str, Any] = dict(options)
        reader = Reader(
            **{key: rest.pop(key) for key in FileOptions.__annotations__ if key in rest}
        )
        fitter = cls(Gazetteer(rest.pop("aliases", None), reader), **rest)
        if not (0 <= fitter.floor < np.inf and 0 <= fitter.reference_quantile < 1):
            raise InputError(
                "--floor must be 0 or more, and --reference-quantile from 0 to below 1"
            )
        if fitter.reference and fitter.reference_scores is not None:
            raise InputError("give either --reference or --reference-scores")
        return fitter

    def fit(self, travel: dict[str, float], reports: Reports, level: float, seed: int) -> Expected:
        places, rng = self.places, stream(seed, "bootstrap")
        trusted = self._trusted()
        excluded = {places.known(name, "--exclude") for name in several(self.exclude)}
        keys = [
            key
            for key in dict.fromkeys([*travel, *reports.keys, *(trusted or ())])
            if key not in excluded
        ]
        names, volumes = (
            np.array([places.names[key] for key in keys], dtype=object),
            np.array([travel.get(key, np.nan) for key in keys]),
        )
        if self.floor:
            low = ~(volumes >= self.floor)
            volumes[low] = self.floor / 2
            places.notices.append(
                note(
                    "floor",
                    f"The volume of {low.sum():,} places, being unknown or below {self.floor:g}, "
                    f"is set to {self.floor / 2:g}.",
                )
            )
        order = {key: at for at, key in enumerate(reports.keys)}
        cases = np.column_stack([reports.totals["imported"], np.zeros(len(reports.days))])[
            :, [order.get(key, -1) for key in keys]
        ]
        fitted = (volumes > 0) & np.array([trusted is None or key in trusted for key in keys])
        if fitted.sum() < 2 or not cases[-1, fitted].any():
            raise InputError(
                "the line needs at least two places with travel, and a case among them; check "
                "the columns and the reference places"
            )
        status = np.select(
            [np.isnan(volumes), volumes == 0, ~np.isin(keys, reports.keys)],
            ["no volume", "zero volume", "no reports"],
            "",
        )
        lines = [regress(volumes, row, fitted, rng) for row in cases]
        by_report = [
            expected_cases(line, volumes, row, level, rng)
            for line, row in zip(lines, cases, strict=True)
        ]
        dates: Any = Calendar(0, reports.dated).values(reports.days)
        slopes = from_records(
            [
                {
                    **({"date": day} if reports.days.any() else {}),
                    "estimate": line.slope,
                    **dict(
                        zip(
                            ("lower", "upper"),
                            np.quantile(line.resampled, quantile_levels(level)[::2]),
                            strict=True,
                        )
                    ),
                    "places": fitted.sum(),
                    "cases": row[fitted].sum(),
                    "volume": volumes[fitted].sum(),
                }
                for day, line, row in zip(dates, lines, cases, strict=True)
            ]
        )
        found = Expected(
            keys, names.tolist(), volumes, fitted, status.tolist(), dates, by_report, slopes
        )
        self._explain(found.last(), lines[-1].slope, all_fitted=trusted is None)
        return found

    def _trusted(self) -> list[str] | None:
        if self.reference_scores is None:
            return [
                self.places.known(name, "--reference") for name in several(self.reference)
            ] or None
        scores = amounts(
            self.places.open(self.reference_scores, None), [], "the score", "a table of two columns"
        )
        for name in several(self.exclude):
            scores.pop(self.places.key(name), None)
        limit = np.nanquantile(list(scores.values()), self.reference_quantile)
        trusted = [key for key, score in scores.items() if score > limit]
        self.places.notices.append(
            note(
                "reference",
                f"The reference places are the {len(trusted)} of {len(scores)} with a score above "
                f"{limit:g}.",
            )
        )
        return trusted

    def _explain(self, rows: Columns, slope: float, *, all_fitted: bool) -> None:
        def named(chosen: Flags) -> str:
            return listing(rows["place"][chosen], most=15)

        status, fitted, notices = rows["status"], rows["in_fit"], self.places.notices
        notices.append(
            note(
                "slope",
                f"Expected cases are {figure(slope, 4)} times the volume, from {fitted.sum()} "
                "places.",
            )
        )
        if (chosen := (status == "zero volume") & (rows["reported"] > 0)).any():
            notices.append(
                warning(
                    "volume",
                    f"Cases but no travel in {named(chosen)}. They are left out of the fit, with "
                    "0 expected; --floor gives them a small volume.",
                )
            )
        if (chosen := status == "no volume").any():
            notices.append(
                warning(
                    "volume",
                    f"No travel volume for {named(chosen)}, so nothing is estimated there; add "
                    "rows, --aliases or a --floor.",
                )
            )
        if (chosen := status == "no reports").any():
            notices.append(
                warning(
                    "reports",
                    f"No reports from {named(chosen)}. They count as having found no case.",
                )
            )
        if fitted.sum() < _FEWEST_REFERENCE:
            notices.append(
                warning(
                    "bootstrap",
                    f"With only {fitted.sum()} places in the fit, the intervals are too narrow.",
                )
            )
        outside = fitted & ((rows["reported"] < rows["lower"]) | (rows["reported"] > rows["upper"]))
        if outside.sum() > max(2, 0.12 * fitted.sum()):
            notices.append(
                warning(
                    "misfit",
                    f"Travel alone does not explain the counts: {named(outside)} lie outside "
                    "their intervals.",
                )
            )
        what = "an average place" if all_fitted else "the reference places"
        notices.append(
            note(
                "reference",
                f"Undetected cases are those beyond what {what} would miss, so they are a lower "
                "limit.",
            )
        )
