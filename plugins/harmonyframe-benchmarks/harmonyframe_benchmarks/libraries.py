"""Importing a library when it is first needed."""

import importlib
import threading
from typing import Any

import harmonyframe as hf

process_lock = threading.RLock()
"""Held while something that belongs to the whole process is changed and restored."""


def library(module: str, package: str) -> Any:
    """The module, or an `InputError` that says which package to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise hf.InputError(f"{module} cannot be imported ({error}); run `pip install '{package}'`") from error
