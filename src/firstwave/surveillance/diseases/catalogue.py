"""The published values in `diseases.toml`, and the names that they go by."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from firstwave.messages import InputError, closest, listing

QUANTITIES = ("serial_interval", "incubation", "death_delay", "dispersion")


@dataclass(frozen=True)
class Published:
    value: str | float
    """A distribution in days, as a flag would spell it; or, for the dispersion, k."""
    source: str
    """The author and year."""
    checked_in: str
    """Where the figure was seen."""
    mean_error: float = 0.0
    sd_error: float = 0.0
    """Standard errors of a serial interval's mean and sd; 0 if the source gives none."""
    lower: float | None = None
    upper: float | None = None
    """The source's interval for k, at the level that `remark` gives."""
    remark: str = ""
    reference: str = ""
    """The journal, with a DOI if one is known."""


@dataclass(frozen=True)
class Disease:
    name: str
    title: str
    serial_interval: Published
    incubation: Published | None = None
    death_delay: Published | None = None
    """From the onset of symptoms."""
    dispersion: Published | None = None
    aliases: tuple[str, ...] = ()

    @property
    def known(self) -> dict[str, Published]:
        """The quantities that have a value, by the name of their field."""
        return {key: found for key in QUANTITIES if (found := getattr(self, key)) is not None}


@cache
def all_diseases() -> tuple[Disease, ...]:
    file = tomllib.loads(Path(__file__).with_name("diseases.toml").read_text(encoding="utf-8"))
    return tuple(
        Disease(
            name,
            entry.pop("title"),
            aliases=tuple(entry.pop("aliases", ())),
            **{
                key: Published(**given, reference=file["references"][given["source"]])
                for key, given in entry.items()
            },
        )
        for name, entry in file["diseases"].items()
    )


def find_disease(name: str) -> Disease:
    """By its name or an alias, in any case and with any hyphens or spaces."""
    diseases = all_diseases()
    by_name = {_folded(word): x for x in diseases for word in (x.name, *x.aliases)}
    if found := by_name.get(_folded(name)):
        return found
    # The list always follows, since the nearest spelling may be quite another disease.
    near = closest(_folded(name), by_name)
    guess = f"did you mean '{by_name[near].name}'? Else " if near else ""
    names = listing((x.name for x in diseases), "or", most=len(diseases))
    raise InputError(
        f"there are no values for the disease '{name}'; {guess}choose from {names}. For any other "
        "disease, give the serial interval or the delay yourself"
    )


def _folded(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
