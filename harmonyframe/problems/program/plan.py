"""What a program's settings come to once its files are read: templates, and the files that its commands name."""

import contextlib
import hashlib
import os
import re
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from harmonyframe.core.errors import EvaluationFailure, brief
from harmonyframe.platforms import children
from harmonyframe.problems.program.case import CaseFolder
from harmonyframe.problems.program.placeholders import Placeholder, Template

INPUT, OUTPUT, STDERR = "input.json", "output.json", "stderr.txt"
SCRIPT = re.compile(r"[^-\s].*\.(py|sh|bash|m|r|jl|pl|rb|js|lua|tcl|jar|ps1|bat|cmd)", re.IGNORECASE)

_NOT_FOUND = "not found (if a folder was moved, say where the file is with --set problem.root=FULL_PATH)"


@attrs.frozen
class Plan:
    """The commands and the case of a program.

    Attributes:
        commands: Each command's arguments, the program first.
        case: The files that a working folder starts with.
        root: The folder in which arguments can name files.
        outputs: Files that the commands write, and that are therefore never looked for in `root`.
        variables: The names of the variables.
        made: Files that an evaluation was seen to have of its own, each with the first command that found it so,
            counted from 0. From that command on, a file of the same name in `root` is old output.
        inputs: Those of `handed_on` that a command was seen to need, with their times.
    """

    commands: Sequence[Sequence[Template]]
    case: CaseFolder
    root: Path
    outputs: Collection[str]
    variables: Collection[str]
    made: dict[str, int] = attrs.field(factory=lambda: {INPUT: 0, OUTPUT: 0}, init=False, eq=False)
    inputs: dict[str, int] = attrs.field(factory=dict, init=False, eq=False)

    @property
    def placeholders(self) -> list[Placeholder]:
        """Those of the case, then those of the commands."""
        templates = [file.template for file in self.case.files.values() if file.template]
        templates += [argument for command in self.commands for argument in command]
        return [placeholder for template in templates for placeholder in template.placeholders]

    def named_files(self) -> dict[str, Path | None]:
        """For each argument that could name a file in `root`, that file if it is there."""
        texts = [
            (argument.fill({}), position == 0)
            for command in self.commands
            for position, argument in enumerate(command)
            if not argument.placeholders
        ]
        return {
            text: _first_file(self.root, text, program)
            for text, program in texts
            if _is_path(text) and not self._is_local(text, program)
        }

    def missing_programs(self) -> list[str]:
        """The programs that are neither on the PATH, nor in `root`, nor in the case."""
        named = self.named_files()
        programs = [command[0].fill({}) for command in self.commands if not command[0].placeholders]
        absent = [name for name in programs if not (_is_path(name) and named.get(name, True))]
        return [name for name in absent if not shutil.which(name)]

    def arguments(self, step: int, design: Mapping[str, Any], folder: Path, withheld: Collection[str]) -> list[str]:
        """One command as it is started in `folder`. A file there, or one of `withheld`, is not looked for in `root`."""
        named = self.named_files()
        for text in list(named):
            if _is_inner(text) and _first_file(folder, text, program=False):
                self.made[text] = min(step, self.made.get(text, step))
            if text in withheld or self.made.get(text, step + 1) <= step:
                del named[text]
        words: list[str] = []
        for argument in self.commands[step]:
            if not argument.placeholders:
                words.append(str(named.get(text := argument.fill({})) or text))
                continue
            words += argument.arguments(design)
            for text in (placeholder.fill(design) for placeholder in argument.placeholders):
                if "\0" in text or (words and children.would_interpret(words[0], text)):
                    raise EvaluationFailure(f"{brief(text)} is not safe as an argument; pass it in a file")
        for text in {*withheld, *self.made}.intersection(words[1:]):
            (folder / text).parent.mkdir(parents=True, exist_ok=True)
        if words and _is_path(words[0]):  # Windows does not look for a program in the folder that it starts in
            words[0] = str(_first_file(folder, words[0], program=True) or words[0])
        return words or [""]

    def handed_on(self) -> dict[str, int]:
        """When each file in `root` was changed that several commands name: one may write it for the next."""
        texts = [{a.fill({}) for a in command[1:] if not a.placeholders} for command in self.commands]
        return {
            text: path.stat().st_mtime_ns
            for text, path in (self.named_files() if texts[1:] else {}).items()
            if self.made.get(text) != 0
            if path and _is_inner(text) and sum(text in named for named in texts) > 1 and not SCRIPT.fullmatch(text)
        }

    def digests(self) -> dict[str, str]:
        """A digest of each file that the commands use. One that has gone missing counts as changed."""
        entries = {text: _digest(path) for text, path in self.named_files().items()}
        entries |= {f"case file {name}": _digest(file.source) for name, file in self.case.files.items()}
        return entries | {"list of case files": hashlib.sha256(repr(list(self.case.files)).encode()).hexdigest()[:16]}

    def _is_local(self, text: str, program: bool) -> bool:
        names = (Path(name).as_posix() for name in (children.program_names(text) if program else [text]))
        return any(name in self.case.files or name in self.outputs for name in names)


def _is_path(text: str) -> bool:
    """Whether an argument such as `model.py` or `./solve` could name a file. A bare word never does."""
    return not {".", "/", os.sep}.isdisjoint(text)


def _is_inner(text: str) -> bool:
    return not Path(text).anchor and ".." not in Path(text).parts


def _first_file(folder: Path, text: str, program: bool) -> Path | None:
    with contextlib.suppress(OSError):
        for name in children.program_names(text) if program else [text]:
            if (folder / name).is_file():
                return folder / name
    return None


def _digest(path: Path | None) -> str:
    if path is not None:
        with contextlib.suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    return _NOT_FOUND
