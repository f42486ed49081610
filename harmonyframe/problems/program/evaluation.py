"""One evaluation of a program: write, run, read."""

import json
import math
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from harmonyframe.core import limits
from harmonyframe.core.answers import AnswerError, Answers
from harmonyframe.core.definition import Definition
from harmonyframe.core.errors import EvaluationFailure, InputError, brief
from harmonyframe.core.seeds import evaluation_seed
from harmonyframe.interfaces.evaluator import Interrupted
from harmonyframe.platforms.children import Children, ended_from_outside, status_text
from harmonyframe.problems.program import blame
from harmonyframe.problems.program.case import PREFIX
from harmonyframe.problems.program.placeholders import SEED
from harmonyframe.problems.program.plan import INPUT, OUTPUT, STDERR, Plan
from harmonyframe.problems.program.readings import STDOUT, Found, Reading, last_object, read_value, uncoloured
from harmonyframe.tables.answers import read_answers
from harmonyframe.tables.text import read_text


@attrs.define(kw_only=True)
class Evaluation:
    """One design on its way through a program.

    Attributes:
        definition: What the program must answer.
        derive: Adds the derived values to its answers.
        derived: The derived values of the variables alone, which can fill placeholders.
        folder: The working folder, once it is made.
        values: What placeholders are filled from.
        ran: Each command that was started, with its exit status, or None if it had to be ended.
        found: Each value that was looked for, or why it was not found.
    """

    definition: Definition
    derive: Callable[[Answers], Answers]
    derived: Mapping[str, Any]
    design: Mapping[str, Any]
    plan: Plan
    children: Children
    readings: Mapping[str, Reading]
    stdin: str
    timeout: float | None
    scratch: Path
    folder: Path = attrs.field(init=False)
    values: Mapping[str, Any] = attrs.field(init=False)
    ran: list[tuple[list[str], int | None]] = attrs.field(init=False, factory=list)
    found: dict[str, Found | EvaluationFailure] = attrs.field(init=False, factory=dict)
    _withheld: set[str] = attrs.field(init=False, factory=set)

    def carry_out(self) -> Answers:
        """The one row of answers. The folder stays, unless this raises: then the design is not to blame.

        A file in `root` that several commands name is input or old output. To tell which, it is withheld at first,
        and again when it has changed. If the command does not make it, the evaluation starts anew with it.
        """
        needed, rewritten = set[str](), set[str]()
        while True:
            shared, self.ran, self.found = self.plan.handed_on(), [], {}
            self._withheld = {text for text, _ in shared.items() - self.plan.inputs.items()} - needed
            answers = self._in_new_folder()
            words = {word for command, _ in self.ran for word in command}
            lacking = {text for text in self._withheld & words if self.plan.made.get(text, math.inf) >= len(self.ran)}
            changed = {text for text, _ in shared.items() - self.plan.handed_on().items()} - rewritten
            changed = {text for text in changed if str(self.plan.root / text) in words}
            if not lacking | changed:
                return answers
            self.plan.inputs.update({text: shared[text] for text in lacking})
            needed, rewritten = (needed | lacking) - changed, rewritten | changed
            shutil.rmtree(self.folder, ignore_errors=True)

    def _in_new_folder(self) -> Answers:
        try:
            self.scratch.mkdir(parents=True, exist_ok=True)
            self.folder = Path(tempfile.mkdtemp(prefix=PREFIX, dir=self.scratch))
        except OSError as error:
            raise blame.unwritable(self.scratch, error.strerror or str(error)) from error
        try:
            answers = self.derive(self._attempt())
            self.plan.case.check_unchanged()
            blame.check_space(self.folder, failed=bool(answers.causes))
        except BaseException:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise
        return answers

    def _attempt(self) -> Answers:
        try:
            self._write_and_run()
            return self._read()
        except EvaluationFailure as failure:
            f, g = (np.full((1, len(p)), np.nan) for p in (self.definition.objectives, self.definition.constraints))
            stderr = blame.stderr_of(self.folder)
            return Answers(f, g, causes={0: f"{failure}; stderr: {stderr}" if stderr else str(failure)})

    def _write_and_run(self) -> None:
        ended = self.children.ended
        seed = {} if SEED in self.plan.variables else {SEED: evaluation_seed()}
        self.values = {**seed, **self.derived, **self.design}
        for name in {placeholder.name for placeholder in self.plan.placeholders} & self.derived.keys():
            if not np.isfinite(np.array(self.derived[name], dtype=np.float64)).all():
                raise EvaluationFailure(f"the derived value {name!r} is {brief(self.derived[name])}")
        try:
            if INPUT not in self.plan.case.files:
                (self.folder / INPUT).write_text(json.dumps(self.design) + "\n", encoding="ascii")
            self.plan.case.lay_out(self.folder, self.values)
            (self.folder / STDOUT).touch()
            (self.folder / STDERR).touch()
        except OSError as error:
            self.plan.case.check_unchanged()
            raise blame.unwritable(self.scratch, f"{error.strerror or error} ({error.filename})") from error
        deadline = time.monotonic() + (self.timeout or math.inf)
        for step in range(len(self.plan.commands)):
            command = self.plan.arguments(step, self.values, self.folder, self._withheld)
            try:
                with (
                    (self.folder / self.stdin).open("rb") as stdin,
                    (self.folder / STDOUT).open("ab") as stdout,
                    (self.folder / STDERR).open("ab") as stderr,
                ):
                    status = self.children.run(command, self.folder, (stdin, stdout, stderr), ended, deadline)
            except OSError as error:
                if self.ran and error.filename == str(self.folder / self.stdin):
                    raise EvaluationFailure(f"{self.stdin} was removed before the next command") from error
                raise blame.cannot_start(command[0], error) from error
            self.ran.append((command, status))
            if ended.is_set():
                raise Interrupted("the program was ended with its run")
            self._judge(command, status)
            for text in self._withheld.intersection(command):
                if not ((self.folder / text).is_file() and (self.folder / text).stat().st_size):
                    raise EvaluationFailure(f"the program did not write {text}")
                self.plan.made[text] = 0

    def _judge(self, command: list[str], status: int | None) -> None:
        who = "the program" if len(self.plan.commands) == 1 else f"command {len(self.ran)} ({Path(command[0]).name})"
        if status is None:
            raise EvaluationFailure(f"{who} gave no answer within {self.timeout:g} s")
        if status:
            blame.check_space(self.folder, failed=True)
            if cause := ended_from_outside(status):
                raise Interrupted(f"{who} was ended by {cause} (status {status})")
            blame.check_script(command, self.folder, self.plan.root)
            raise EvaluationFailure(f"{who} ended with status {status_text(status)}")

    def _read(self) -> Answers:
        needed = self.definition.outputs
        if self.readings:
            self._find_values()
        else:
            source = OUTPUT if (self.folder / OUTPUT).exists() else STDOUT
            answer, line = last_object(uncoloured(self._text(source)), source, [*needed, *self.definition.names])
            self.found = {name: Found(value, f"{source}, the object at line {line}") for name, value in answer.items()}
        for name, found in self.found.items():
            if isinstance(found, EvaluationFailure) and name in needed:
                raise EvaluationFailure(f"{name!r} is missing: {found}")
        values = {name: found.value for name, found in self.found.items() if isinstance(found, Found)}
        try:
            answers = read_answers(self.definition, [values])
        except InputError as error:
            raise AnswerError(f"the output of {brief(self.ran[-1][0])}: {error}") from error
        row = np.concatenate([answers.f[0], answers.g[0]])
        for name, columns in needed.items():
            if not np.isfinite(row[columns]).all():
                where = f", in {entry.place}" if isinstance(entry := self.found.get(name), Found) else ""
                raise EvaluationFailure(f"the program gave {json.dumps(values.get(name))[:80]} for {name!r}{where}")
        return answers

    def _find_values(self) -> None:
        texts: dict[str, str] = {}
        for name, reading in self.readings.items():
            try:
                if reading.file not in texts:
                    texts[reading.file] = self._text(reading.file)
                self.found[name] = read_value(reading, texts[reading.file], number=name in self.definition.outputs)
            except EvaluationFailure as failure:
                self.found[name] = failure

    def _text(self, name: str) -> str:
        path, given = self.folder / name, self.plan.case.files.get(name)
        if not path.is_file() or (given and path.read_bytes() == given.content(self.values)):
            raise EvaluationFailure(f"the program did not write {name}")
        try:
            return read_text(path, limits.TEXT_BYTES, fallback="cp1252")
        except InputError as error:
            raise EvaluationFailure(str(error)) from None
