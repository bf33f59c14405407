"""EEG deep-learning studies whose numbers can be trusted.

The names in `__all__` are the public interface, and `__init__.pyi` lists them. Everything else is private, and may
change in any release.
"""

import lazy_loader as _lazy_loader

from eeglight.core.version import VERSION as __version__  # noqa: F401

# torch and Lightning take seconds to import, so a name is imported on first use.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
