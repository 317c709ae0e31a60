"""Checked epidemic models, fits and reports for the first weeks of an outbreak.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so that
`firstwave --help` need not wait for NumPy.
"""

import lazy_loader

from firstwave.version import VERSION

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
