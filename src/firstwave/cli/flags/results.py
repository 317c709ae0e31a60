"""How a command gives its result."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Group, Parameter

from firstwave.cli.output import DONE, NOT_TO_BE_TRUSTED, print_json, print_table, printable, say
from firstwave.messages import READ_AS, listing, note
from firstwave.results.notices import announce

if TYPE_CHECKING:
    from firstwave import Estimate, Report


@Parameter(name="*", group=Group("Output", sort_key=1))
@dataclass(frozen=True)
class OutputFlags:
    format: Annotated[
        Literal["table", "csv", "json"], Parameter(help="csv and json print only the result.")
    ] = "table"
    out: Annotated[Path | None, Parameter(help="A folder for every table, and the plot.")] = None

    def give(self, result: "Estimate", *also: str) -> int:
        from firstwave.results.result import contents_of
        from firstwave.saving.csv_file import write_csv

        contents = contents_of(result)
        if self.out is not None:
            result.save(self.out)
        if self.format == "csv":
            write_csv(sys.stdout, contents.main_table)
        elif self.format == "json":
            print_json(contents.main_table)
        else:
            print_table(contents.main_table)
            for table in (contents.tables.get(name, {}) for name in also):
                if any(map(len, table.values())):
                    print()
                    print_table(table)
        if result.seed is not None:
            announce(note(READ_AS, f"The seed was {result.seed}."))
        if self.out is not None:
            say("wrote", f"{self.out / contents.name}.csv, its plot and its record")
        return DONE if result.converged else NOT_TO_BE_TRUSTED


def give_report(result: "Report", out: Path) -> int:
    result.save(out)
    return tell_of(result, out)


def tell_of(result: "Report", out: Path) -> int:
    from firstwave.results.result import contents_of

    contents = contents_of(result)
    print(printable("\n".join(f"- {sentence}" for sentence in result.findings)))
    if contents.left_out:
        parts = [sentence.partition(":")[0].lower() for sentence in contents.left_out]
        announce(note(READ_AS, f"Not estimated: {listing(parts)}."))
    for sentence in contents.left_out:
        announce(note("left out", sentence))
    say("wrote", f"{out / contents.page_name} and its tables (seed {result.seed})")
    return DONE if result.converged else NOT_TO_BE_TRUSTED


OUTPUT = OutputFlags()
