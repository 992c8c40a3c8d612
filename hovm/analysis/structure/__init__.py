"""From frames to their structure in space. Each name loads on first use, to keep --help quick."""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
