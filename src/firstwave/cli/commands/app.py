"""`firstwave app`."""

from pathlib import Path

from firstwave.cli.listing import IN_A_BROWSER, command
from firstwave.cli.output import DONE


@command(IN_A_BROWSER, place=0)
def app(file: Path | None = None, /, *, port: int = 0, no_browser: bool = False) -> int:
    """Work with tables and models in a browser, on this computer alone.

    Example: `firstwave app cases.xlsx`

    Parameters
    ----------
    file
        A table or a model to open at once.
    port
        The port to listen on; 0 picks a free one.
    no_browser
        Only print the address, and open no browser.
    """
    from firstwave.app.server import serve

    serve(file, port, browser=not no_browser)
    return DONE
