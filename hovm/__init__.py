"""The higher-order Vicsek model: flocking with pairwise and three-body alignment.

The model is that of Masoumi, Kargaran and Jafari, arXiv:2608.10844.
"""

import lazy_loader as _lazy_loader

from hovm._support import __version__ as __version__
from hovm._support import borrow_installed_core as _borrow_installed_core

_borrow_installed_core(__path__)

# The names in __init__.pyi load on first use, so `--help` and workers import only what they need.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
