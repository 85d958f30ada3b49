"""Compute, store, analyse and draw maps of basins of attraction.

The names in `__init__.pyi` are the public interface, and the modules are private. Each name is imported on first use,
so that `basins --help` loads no numerical library.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
