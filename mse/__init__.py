"""Management strategy evaluation for fisheries.

The public names are listed in `__init__.pyi`. Each is imported when it is first used, so that the
command starts quickly.
"""

import lazy_loader

import mse.loaded_code  # noqa: F401  # before any other module

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
