"""The `firstwave` command. Each subcommand is a thin call to a public function."""

import logging
import os
import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from cyclopts import CycloptsError

from firstwave.cli.app import build_app
from firstwave.cli.notices import showing_notices
from firstwave.cli.output import BAD_INPUT, INTERRUPTED, OutlivingStream, say
from firstwave.messages import InputError
from firstwave.public.spelling import naming_flags
from firstwave.saving.inputs import tracks_inputs


def _without_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # Starting BLAS's threads takes longer than any of our small matrices could repay.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A lost cluster gets one plain error, without Dask's own tracebacks.
    logging.getLogger("distributed.client").addFilter(_without_traceback)
    tokens = sys.argv[1:] if arguments is None else arguments
    if hasattr(sys.stdout, "reconfigure"):
        # Programs read these formats, and need the same bytes on every system.
        is_data = re.search(r"(^| )--format[ =](csv|json)\b", " ".join(tokens), re.I)
        sys.stdout.reconfigure(encoding="utf-8" if is_data else None, errors="backslashreplace")
    with redirect_stdout(OutlivingStream(sys.stdout)), redirect_stderr(OutlivingStream(sys.stderr)):
        return _status_of(tokens)


@tracks_inputs
def _status_of(tokens: Sequence[str]) -> int:
    verbose = "--verbose" in tokens
    tokens = [token for token in tokens if token != "--verbose"]
    try:
        with naming_flags(), showing_notices(verbose=verbose):
            status = int(
                build_app(*tokens[:1])(tokens, exit_on_error=False, print_error=False) or 0
            )
            sys.stdout.flush()
            return status
    except CycloptsError as error:
        say("error", f"{error} Add --help for the usage.")
    except InputError as error:
        say("error", str(error))
    except MemoryError:
        say("error", "there is not enough memory; ask for fewer runs, days or draws")
    except KeyboardInterrupt:
        say("stopped", "no results were written or changed")
        return INTERRUPTED
    except OSError as error:
        say("error", f"{error.filename or 'the output'} cannot be used: {error.strerror or error}")
    return BAD_INPUT
