"""The EPANET toolkit, also where pip has compiled it."""

import ctypes
import importlib.metadata

try:
    from epanet import toolkit
except ImportError:
    # A build from source of owa-epanet 2.3.5 installs its library where its own module does not look for it.
    for file in importlib.metadata.files("owa-epanet") or ():
        if file.name in ("libepanet2.so", "libepanet2.dylib", "epanet2.dll"):
            ctypes.CDLL(str(file.locate()))
    from epanet import toolkit

__all__ = ["toolkit"]
