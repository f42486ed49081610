"""An external program as a problem."""

import functools
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

import attrs

from harmonyframe.core.answers import Answers
from harmonyframe.core.arrays import Floats
from harmonyframe.core.errors import EvaluationFailure, brief, suggestion
from harmonyframe.core.setting_types import Setting
from harmonyframe.interfaces.evaluator import Outage
from harmonyframe.platforms.children import Children
from harmonyframe.problems.program.blame import MissingProgram
from harmonyframe.problems.program.case import CaseFolder, read_case
from harmonyframe.problems.program.evaluation import Evaluation
from harmonyframe.problems.program.placeholders import Template, TemplateParser
from harmonyframe.problems.program.plan import INPUT, OUTPUT, STDERR, Plan
from harmonyframe.problems.program.readings import STDOUT, Reading, inner_path
from harmonyframe.problems.user_problem import UserProblem
from harmonyframe.space.columns import gathered
from harmonyframe.space.expressions import items
from harmonyframe.tables.answers import read_answer, read_answers

FOLDER = "folder"
"""The extra output that names a working folder which was kept."""

MARKS = ("{{", "}}")

_Kept: TypeAlias = Literal["all", "failed", "front"]


@attrs.frozen
class ProgramProblem(UserProblem):
    """An external program as a problem. It is started without a shell, in a new folder for each evaluation.

    The folder holds a copy of `case`, and placeholders such as `{{width}}` are filled in its files and in the
    arguments. The variables also arrive as one JSON object, on standard input and in `input.json`. Values are read
    as `read` says. Without it, the answer is a JSON object with every objective and constraint by name: in
    `output.json`, or else on standard output. A non-zero exit status, a time-out or a missing value is a failed
    evaluation.
    """

    command: Annotated[Sequence[str], Setting("The program and its arguments.", nonempty=True)]
    then: Annotated[Sequence[Sequence[str]], Setting("Further commands, which run in turn after it.")] = attrs.field(
        default=(), kw_only=True
    )
    case: Annotated[Path | None, Setting("A folder whose files each evaluation starts with.")] = attrs.field(
        default=None, kw_only=True
    )
    link: Annotated[Sequence[str], Setting("Files of the case that are linked, not copied, such as `mesh/*`.")] = (
        attrs.field(default=(), kw_only=True)
    )
    marks: Annotated[
        tuple[str, str] | None, Setting("What starts and ends a placeholder; `{{` and `}}` if not given.")
    ] = attrs.field(default=None, kw_only=True)
    stdin: Annotated[str, Setting("The file in the working folder that is the commands' standard input.")] = (
        attrs.field(default=INPUT, kw_only=True)
    )
    read: Annotated[
        Mapping[str, str | Reading] | None,
        Setting("Where each objective, constraint and extra output is found. Text is a pattern for standard output."),
    ] = attrs.field(default=None, kw_only=True, hash=False)
    timeout: Annotated[
        float | None, Setting("Seconds until an evaluation's programs are ended.", above=0, most=1e9)
    ] = attrs.field(default=None, kw_only=True)
    keep: Annotated[_Kept | Sequence[_Kept], Setting("The designs whose working folders are kept.")] = attrs.field(
        default="failed", kw_only=True
    )
    root: Annotated[Path, Setting("Arguments that name a file in this folder are passed as full paths.")] = attrs.field(
        default=Path(), kw_only=True
    )
    scratch: Annotated[Path | None, Setting("Where working folders go; by default, the system's place.")] = attrs.field(
        default=None, kw_only=True
    )
    _children: Children = attrs.field(factory=Children, init=False, eq=False, repr=False)

    def validate(self) -> None:
        object.__setattr__(self, "root", self.root.absolute())
        object.__setattr__(self, "case", self.case and self.root / self.case)
        object.__setattr__(self, "stdin", inner_path(self.stdin, "stdin"))
        for command in (self.command, *self.then):
            if not command or any("\0" in argument for argument in command):
                raise ValueError(f"command {brief(command)} is empty or holds a NUL character; remove it")
        if self.marks is not None and not all(mark.strip() and mark.isprintable() for mark in self.marks):
            raise ValueError(f"marks {brief(self.marks)} must be two visible texts, such as ['<<', '>>']")
        if self.link and self.case is None:
            raise ValueError("`link` names files of the case; give a `case`, or remove it")
        super().validate()
        for name in self.define().asked.outputs if self._readings else ():
            if name not in self._readings:
                why = ", which `derived` needs," if name in self.define().formulas.inputs else ""
                raise ValueError(f"`read` does not say where {name!r}{why} is; it has {brief(list(self._readings))}")
        if self.stdin != INPUT and self.stdin not in (files := self._plan.case.files):
            raise ValueError(f"stdin {self.stdin!r} is no file of the case; {suggestion(self.stdin, files)}")
        _ = self._named_at_first

    def rows_per_call(self) -> int:
        return 1

    def evaluate(self, x: Floats) -> Floats | tuple[Floats, Floats]:
        answers = self._answers(x, {"all", "failed"})
        for cause in answers.causes.values():
            raise EvaluationFailure(cause)
        return (answers.f, answers.g) if self.define().constraints else answers.f

    def evaluate_fully(self, x: Floats) -> Answers:
        if type(self).evaluate is not ProgramProblem.evaluate:  # a subclass has its own way
            return read_answer(self.define(), self.evaluate(x), len(x))
        return self._answers(x, {"all", "failed", "front"})

    def fingerprint(self) -> Mapping[str, str]:
        """The commands, what is read, and the digest of each file that they use."""
        settings = {name: repr(getattr(self, name)) for name in ("command", "then", "marks", "stdin")}
        needed = self.define().asked.outputs
        readings = {f"read.{name}": repr(r) for name, r in self._readings.items() if name in needed}
        return {**self._plan.digests(), **super().fingerprint(), **settings, **readings}

    def files(self) -> list[Path]:
        """What another machine needs: the case's subfolders and files, and what relative arguments name in `root`."""
        plan, case = self._plan, self.case or Path()
        named = [path for text, path in plan.named_files().items() if path and not Path(text).is_absolute()]
        return [*(case / name for name in (*plan.case.folders, *plan.case.files)), *named]

    def end_programs(self) -> None:
        """End every program that this problem has started in this process. A run does so when it ends."""
        self._children.end()

    def _answers(self, x: Floats, possible: set[str]) -> Answers:
        keep, rows = possible & kept(self), []
        for row in range(len(x)):
            answers = (evaluation := evaluation_of(self, x[row])).carry_out()
            if keep.isdisjoint({"all", "failed" if answers.causes else "front"}):
                shutil.rmtree(evaluation.folder, ignore_errors=True)
            else:
                folder = {} if FOLDER in self.define().names else {FOLDER: str(evaluation.folder)}
                causes = {0: f"{answers.causes[0]} (its files are in {evaluation.folder})"} if answers.causes else {}
                answers = attrs.evolve(answers, extras=[{**(answers.extras or [{}])[0], **folder}], causes=causes)
            rows.append(answers)
        return Answers.joined(rows or [read_answers(self.define(), [])])

    @property
    def _fills(self) -> bool:
        """Whether there are placeholders. Any text may stand in a plain command."""
        return bool(self.case or self.read or self.then or self.marks)

    @functools.cached_property
    def _readings(self) -> dict[str, Reading]:
        return {name: Reading(r) if isinstance(r, str) else r for name, r in (self.read or {}).items()}

    @functools.cached_property
    def _named_at_first(self) -> list[Path]:
        return [path for path in self._plan.named_files().values() if path]

    @functools.cached_property
    def _plan(self) -> Plan:
        variables = [whole for whole, _ in gathered(self.define().variables)]
        names, commands = [variable.name for variable in variables], (self.command, *self.then)
        case = CaseFolder()
        if not self._fills:
            return Plan([[Template((argument,)) for argument in self.command]], case, self.root, (), names)
        parser = TemplateParser([*variables, *self.define().formulas.as_variables()], self.marks or MARKS)
        outputs = {OUTPUT, STDOUT, STDERR, *(reading.file for reading in self._readings.values())}
        try:
            case = case if self.case is None else read_case(self.case, self.link, outputs, scratch_of(self), parser)
        except OSError as error:
            raise MissingProgram(
                f"case: cannot read {error.filename} ({error.strerror}); correct the path. If a folder was moved, say "
                "where the case is with --set problem.case=FULL_PATH"
            ) from error
        templates = [
            [parser.parse(argument, f"command {i}, item {j}".format) for j, argument in enumerate(command, 1)]
            for i, command in enumerate(commands, 1)
        ]
        if parser.mistakes:
            raise MissingProgram("\n  ".join(parser.mistakes))
        return Plan(templates, case, self.root, {INPUT, *outputs}, names)


def kept(problem: ProgramProblem) -> set[str]:
    """The setting `keep`, as a set."""
    return {problem.keep} if isinstance(problem.keep, str) else set(problem.keep)


def scratch_of(problem: ProgramProblem) -> Path:
    """Where the working folders go."""
    return (problem.scratch or Path(tempfile.gettempdir())).absolute()


def inputs_of(problem: ProgramProblem) -> list[Path]:
    """The files that each evaluation reads anew: those that the commands name, and those of the case."""
    return [*problem._named_at_first, *(file.source for file in problem._plan.case.files.values())]


def evaluation_of(problem: ProgramProblem, x: Floats) -> Evaluation:
    """The evaluation of one harmony (d,), ready to be carried out."""
    for path in problem._named_at_first:
        if not path.exists():
            raise Outage(f"{path}, which the command names, is gone; put it back")
    return Evaluation(
        definition=problem.define().asked,
        derive=functools.partial(problem.define().derive, x[None]),
        derived=problem.define().formulas.settings_at(x),
        design=problem.define().space.designs(x[None], plain=True)[0],
        plan=problem._plan,
        children=problem._children,
        readings=problem._readings,
        stdin=problem.stdin,
        timeout=problem.timeout,
        scratch=scratch_of(problem),
    )


def remarks_on(problem: ProgramProblem, *, here: bool = False) -> list[str]:
    """What is allowed, but probably a mistake. With `here`, also a program that this machine does not have."""
    plan = problem._plan
    if here:
        return [*remarks_on(problem), *(f"{name!r} is not found on this machine" for name in plan.missing_programs())]
    if problem._fills:
        used = {placeholder.name for placeholder in plan.placeholders}
        for name, meaning in problem.define().formulas.settings.items():
            used |= {n.partition("[")[0] for term in items(meaning) for n in term.names()} if name in used else set()
        unused = [name for name in plan.variables if name not in used] if used or problem.case else []
        return [f"no placeholder uses {brief(unused)}; the program can only find them in {INPUT}"] if unused else []
    parser = TemplateParser((whole for whole, _ in gathered(problem.define().variables)), MARKS)
    return [
        f"{placeholder.text} in the command is passed as it is; to have it filled, set marks = {list(MARKS)}"
        for argument in problem.command
        for placeholder in (parser.parse(argument, str).placeholders if MARKS[0] in argument else ())
    ]
