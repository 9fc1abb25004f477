"""Any program as a simulator."""

import numbers
import os
import re
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from problems.definition.outputs import checked_outputs
from problems.definition.variables import Variable
from problems.errors import InputError, SimulationError, all_of, listing, strict_options
from problems.simulators import fingerprints
from problems.simulators.derived import Derive
from problems.simulators.folders import (
    DESIGN_FILE,
    PathLike,
    RunFolders,
    check_timeout,
    design_text,
    existing_path,
    free_name,
)
from problems.simulators.pattern import Pattern
from problems.simulators.processes import describe_status, run_program
from problems.simulators.program import Change, InputFiles, Program, read_each
from problems.simulators.readers import Field, read_whole_file
from problems.simulators.templates import FileTemplate, Template

Files = Iterable[PathLike] | Mapping[str, PathLike]
Outputs = str | Mapping[str, Callable[[Path], Any]] | Callable[[Path], Mapping[str, Any]]

_SCRIPTS = {".py", ".sh", ".r", ".jl", ".js", ".pl", ".rb", ".m", ".ps1", ".lua", ".tcl"}
_TEMPLATE_ENDINGS = {".template", ".tmpl", ".tpl"}
_INTERPRETER = re.compile(
    r"(python|pypy|py|rscript|julia|node|perl|ruby|java|(?:ba|z|da)?sh|pwsh|powershell|cmd|lua"
    r"|tclsh|octave|matlab|env|uv|conda|docker|srun|mpirun|mpiexec|wine)[\d.]*w?(?:\.exe)?"
)
# A file among the arguments that has such an ending, or follows such an option, is written to.
_WRITTEN_ENDINGS = {"", ".log", ".out", ".err", ".txt", ".jsonl", ".db", ".sqlite", ".lock", ".pid"}
_WRITTEN_OPTION = re.compile(r"-o|-.*(out|log|result|report|cache).*", re.IGNORECASE)


@strict_options
class Command(Program):
    """Runs a program once per design, each time in a new folder and never through a shell.

    Parameters
    ----------
    args : the program and its arguments, as a list. `{{name}}` stands for a variable's value.
    outputs : where the outputs are. One of: the name of a JSON or CSV file that has them all;
        "stdout", for JSON on standard output; a dict from each output's name to a `Pattern`, a
        `Field` or a function of the folder; a function of the folder that returns a dict.
    derive : further outputs, such as a cost: a dict of formulas as text, which may use variables,
        outputs and each other, or a function `(outputs, design)` that returns a dict.
    templates : files to write into the folder with their `{{name}}` filled in. An ending
        `.template` is dropped. A dict maps the name in the folder to the template.
    files : files and folders to copy there unchanged, as a list or such a dict.
    timeout : seconds after which the program, and all that it started, is killed.
    workdir : where the folders are made. Each holds `design.json`, `stdout.txt`, `stderr.txt`.
    keep : which folders stay: "failed" or "all".
    env : variables to add to the program's environment.
    exit_codes : the exit statuses of a good run, for a program that ends with another than 0.

    >>> import sys
    >>> program = [sys.executable, "-c", "print('Area:', {{side}} ** 2)"]
    >>> square = Command(program, outputs={"area": Pattern(r"Area: (.+)")})
    >>> Problem([Integer("side", 1, 9)], ["area"], simulate=square).evaluate({"side": 3})
    {'area': 9.0}
    """

    def __init__(
        self,
        args: Sequence[PathLike | float],
        *,
        outputs: Outputs = "stdout",
        derive: Derive | None = None,
        templates: Files = (),
        files: Files = (),
        timeout: float | None = None,
        workdir: PathLike = "runs",
        keep: str = "failed",
        env: Mapping[str, str] | None = None,
        exit_codes: Iterable[int] = (0,),
    ) -> None:
        if isinstance(args, str | bytes) or not isinstance(args, Sequence) or not args:
            raise InputError(
                f"args must be a list, such as ['python', 'model.py'], got {args!r:.200}. "
                "No shell is used, so each argument is an item of its own."
            )
        readers = outputs.values() if isinstance(outputs, Mapping) else [outputs]
        if not isinstance(outputs, str) and not all(map(callable, readers)):
            raise InputError(
                "outputs must be a file's name, a function of the run's folder, or a dict of "
                f"Pattern and Field objects, got {outputs!r:.200}."
            )
        if not isinstance(env, Mapping | None):
            raise InputError(f"env must be a dict of names and values, got {env!r:.200}.")
        check_timeout(timeout)
        super().__init__(derive, list(outputs) if isinstance(outputs, Mapping) else None)
        self._outputs, self._timeout = outputs, timeout
        self._exit_codes = all_of(exit_codes, numbers.Integral, "exit_codes", "a whole number")
        if not self._exit_codes or any(isinstance(code, bool) for code in self._exit_codes):
            raise InputError(f"exit_codes is a list such as [0, 1], got {exit_codes!r:.200}.")
        self._env = {str(name): str(value) for name, value in (env or {}).items()}
        self._folders = RunFolders(workdir, keep)
        self._files = _by_name(files, "file")
        self._template_files = _by_name(templates, "template")
        self._templates = {name: FileTemplate(x) for name, x in self._template_files.items()}
        words = self._located([str(word) for word in args])
        self._args = [Template(word, f"The argument {word!r}") for word in words]
        self._variables: Sequence[Variable] = ()

    def _located(self, words: list[str]) -> list[str]:
        """The program and its script with full paths, since they run in another folder."""
        in_folder = {PurePath(name).parts[0] for name in (*self._files, *self._templates)}
        for index, word in enumerate(words[:2]):
            if in_folder.intersection(PurePath(word).parts[:1]):
                continue
            if index == 0:
                found = shutil.which(word, path=self._env.get("PATH")) if "\0" not in word else None
                found = found or (shutil.which(f"./{word}") if "\0" not in word else None)
                if found is None:
                    raise InputError(
                        f"The program {word!r} was not found, or is not executable. Give its full "
                        "path, or put its interpreter first, as in ['python', 'model.py']."
                    )
                words[0] = str(Path(found).absolute())
            elif PurePath(word).suffix.lower() in _SCRIPTS and "{{" not in word:
                words[1] = str(existing_path(word, "script"))
        # An interpreter's own options may come first, as in `python -u model.py`.
        scripts = [i for i, word in enumerate(words) if PurePath(word).suffix.lower() in _SCRIPTS]
        if scripts and _INTERPRETER.fullmatch(PurePath(words[0]).name.lower()):
            script = words[scripts[0]]
            if PurePath(script).parts[0] not in in_folder and os.path.isfile(script):  # noqa: PTH113
                words[scripts[0]] = str(Path(script).absolute())
        if words[0].lower().endswith((".bat", ".cmd")) and "{{" in "".join(words[1:]):
            raise InputError(
                "Windows hands the arguments of a batch file to a shell. "
                "Pass the values in a template or in design.json instead."
            )
        return words

    def reads(self, columns: Collection[str], inputs: Sequence[Variable]) -> set[str]:
        templates = [*self._args, *self._templates.values()]
        used = set().union(*(template.check(inputs) for template in templates))
        # A script may look a column up in design.json.
        scripts = [path for path in self.input_files() if path.suffix.lower() in _SCRIPTS]
        code = [path.read_text(errors="replace") for path in scripts if path.is_file()]
        code += [template.text for template in templates]
        quoted = set(re.findall(r"""(?<=['"$.])[^'"$.\s()\[\],;]+""", " ".join(code)))
        return (used | quoted).intersection(columns) | super().reads(columns, inputs)

    def check(self, variables: Sequence[Variable], outputs: Sequence[str]) -> None:
        templates = [*self._args, *self._templates.values()]
        used = set().union(*(template.check(variables) for template in templates))
        for name in (variable.name for variable in variables if variable.name not in used):
            for template in templates:
                if f"{{{name}}}" in template.text:
                    raise InputError(
                        f"{template.source}: a placeholder has double braces. "
                        f"Write {{{{{name}}}}} in place of {{{name}}}."
                    )
        self._derivation.compile(variables)
        for name, reader in self._outputs.items() if isinstance(self._outputs, Mapping) else ():
            if isinstance(reader, Field) and name in self._curves and (reader.reduce or reader.row):
                raise InputError(f"{name!r} is a curve, so its Field takes no reduce or row.")
            if isinstance(reader, Field) and reader.index and name not in self._curves:
                raise InputError(f"The Field of {name!r} has an index. Declare it as a Curve.")
        if isinstance(self._outputs, Mapping) and not self._derivation.function:
            known = (*self._outputs, *self._derivation.texts)
            missing = [name for name in (*outputs, *self._curves) if name not in known]
            if missing:
                raise InputError(f"Command: outputs does not say how to read {listing(missing)}.")
        self._variables, self._required = variables, tuple(outputs)

    def fingerprints(self) -> dict[str, str]:
        words = [argument.text for argument in self._args]
        found = {}
        program = Path(words[0])
        if interpreter := _INTERPRETER.fullmatch(program.name.lower()):
            words[0] = interpreter[1]
        elif program.is_absolute():
            words[0] = program.name
            found["the program"] = fingerprints.of_file(program)
        for index, word in enumerate(words[1:], 1):
            option, equals, value = word.partition("=") if word.startswith("-") else ("", "", word)
            if PurePath(value).is_absolute() and "\n" not in value:
                path = Path(value)
                words[index] = option + equals + path.name
                if _is_read(path, option or words[index - 1]):
                    kind = "script" if path.suffix.lower() in _SCRIPTS else "file"
                    label = f"the {kind} {path.name}"
                    label += f" in argument {index}" if label in found else ""
                    found[label] = fingerprints.of_file(path)
        found["the command"] = fingerprints.of_data(words)
        for name, value in self._env.items():
            if not any(PurePath(part).is_absolute() for part in value.split(os.pathsep)):
                found[f"the environment variable {name}"] = fingerprints.of_data(value)
        for name, source in self._files.items():
            if self._folders.root.resolve().is_relative_to(source.resolve()):
                continue  # the study's own folder, where its store and reports come and go
            label = f"the {'folder' if source.is_dir() else 'file'} {PurePath(name).as_posix()}"
            found[label] = fingerprints.of_file(source)
        for name, template in self._templates.items():
            found[f"the template {PurePath(name).as_posix()}"] = fingerprints.of_data(template.text)
        templates = [*self._args, *self._templates.values()]
        used = set().union(*(template.properties for template in templates))
        return found | fingerprints.of_properties(used, self._variables) | self._reader_prints()

    def input_files(self) -> list[Path]:
        words = [word.text.partition("=")[2] or word.text for word in self._args]
        named = [Path(word) for word in words if PurePath(word).is_absolute()]
        # A folder that holds the runs is the study's own, where its reports come and go too.
        root = self._folders.root.resolve()
        copied = [path for path in self._files.values() if not root.is_relative_to(path.resolve())]
        return [*filter(os.path.isfile, named), *copied, *self._template_files.values()]

    def _reader_prints(self) -> dict[str, str]:
        if isinstance(self._outputs, str):
            return {"the file of outputs": fingerprints.of_data(self._outputs)}
        return {
            f"the output {name!r}": fingerprints.of_data(fingerprints.settings(reader))
            for name, reader in (
                self._outputs if isinstance(self._outputs, Mapping) else {}
            ).items()
            if isinstance(reader, Pattern | Field)
        }

    def changes(self, design: Mapping[str, Any]) -> list[Change]:
        templates = [*self._args, *self._templates.values()]
        return [change for template in templates for change in template.changes(design)]

    def files_for(self, design: Mapping[str, Any]) -> InputFiles:
        files: dict[str, bytes | Path] = {DESIGN_FILE: design_text(design).encode()}
        for name, source in self._files.items():
            files |= {
                (PurePath(name) / x.relative_to(source)).as_posix(): x for x in self._in(source)
            }
        files |= {PurePath(n).as_posix(): x.filled(design) for n, x in self._templates.items()}
        words = [argument.fill(design) for argument in self._args]
        for index, word in enumerate(words[1:], 1):  # the script, and other files that it is given
            option, equals, value = word.partition("=") if word.startswith("-") else ("", "", word)
            if (path := Path(value)).is_absolute() and _is_read(path, option or words[index - 1]):
                files[name := free_name(path.name, path, files)] = path
                words[index] = option + equals + name
        program = Path(words[0])
        if not program.is_absolute():
            words[0] = f".{os.sep}{program}"
        elif program.suffix.lower() in _SCRIPTS:
            files[name := free_name(program.name, program, files)] = program
            words[0] = f".{os.sep}{name}"
        elif _INTERPRETER.fullmatch(program.name.lower()) or shutil.which(program.name) == words[0]:
            words[0] = program.name
        return InputFiles(files, [words], tuple(self._env))

    def _in(self, source: Path) -> list[Path]:
        """A file itself, or those in a folder that a run gets."""
        if not source.is_dir():
            return [source]
        found = []
        for folder, inner, names in os.walk(source, followlinks=True):
            skipped = set(self._run_folders_in(folder, [*inner, *names]))
            inner[:] = sorted(set(inner) - skipped)
            found += [Path(folder, name) for name in sorted(set(names) - skipped)]
        return found

    def __call__(self, design: dict[str, Any]) -> dict[str, Any]:
        with self._folders.new(design) as folder:
            for name, source in self._files.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                if source.is_dir():
                    shutil.copytree(source, folder / name, ignore=self._run_folders_in)
                else:
                    shutil.copy2(source, folder / name)
            for name, template in self._templates.items():
                template.write(design, folder / name)
            words = [argument.fill(design) for argument in self._args]
            words[0] = str(folder / words[0])  # no change unless the program was copied here
            inputs = {path: path.stat().st_mtime_ns for path in self._output_files(folder)}
            status = run_program(words, folder, self._timeout, self._env)
            if status not in self._exit_codes:
                raise SimulationError(f"{describe_status(status)}.")
            # A crash may end with the same status, and leave an old result that was copied here.
            for path in self._output_files(folder) if status else ():
                if path.stat().st_mtime_ns == inputs.get(path):
                    raise SimulationError(
                        f"{describe_status(status)}, and the program did not write {path.name}: "
                        "it is the copy that came with files."
                    )
            return self._completed(*self._read(folder), design)

    def _output_files(self, folder: Path) -> list[Path]:
        """Those files in a run's folder that outputs are read from."""
        readers = self._outputs.values() if isinstance(self._outputs, Mapping) else [self._outputs]
        names = [item if isinstance(item, str) else getattr(item, "file", None) for item in readers]
        return [folder / name for name in names if name and (folder / name).is_file()]

    def _run_folders_in(self, folder: str, names: list[str]) -> list[str]:
        return [name for name in names if Path(folder, name) == self._folders.root]

    def _read(self, folder: Path) -> tuple[dict[str, Any], list[Exception]]:
        if isinstance(self._outputs, str):
            names = self._derivation.needs([*self._required, *self._curves])
            curves = [name for name in names if name in self._curves]
            names = [name for name in names if name not in curves]
            return read_whole_file(folder, self._outputs, names, curves, self._raw_units), []
        if isinstance(self._outputs, Mapping):
            readers = {name: self._reader(name, item) for name, item in self._outputs.items()}
            return read_each(readers, folder)
        return checked_outputs(self._outputs(folder), ()), []

    def _reader(self, name: str, given: Callable[[Path], Any]) -> Callable[[Path], Any]:
        if isinstance(given, Field):
            read = given.curve if name in self._curves else given.__call__
            return partial(read, unit=self._raw_units.get(name, ""))
        return given.curve if isinstance(given, Pattern) and name in self._curves else given

    def __repr__(self) -> str:
        return f"Command({[argument.text for argument in self._args]!r})"


def _is_read(path: Path, option: str) -> bool:
    """Whether an argument names a file that the program reads, by the option before it too."""
    is_written = _WRITTEN_OPTION.fullmatch(option) or path.suffix.lower() in _WRITTEN_ENDINGS
    return not is_written and os.path.isfile(path)  # noqa: PTH113 (this never raises)


def _by_name(files: Any, kind: str) -> dict[str, Path]:
    """The sources, by their name in the run's folder."""
    if isinstance(files, str | os.PathLike):
        files = [files]
    if not isinstance(files, Iterable):
        raise InputError(f"{kind}s must be a list of paths, got {files!r:.200}.")
    named: dict[str, Path] = {}
    for item in files:
        source = existing_path(files[item] if isinstance(files, Mapping) else item, kind)
        name = str(item) if isinstance(files, Mapping) else source.resolve().name
        if kind == "template" and not isinstance(files, Mapping):
            name = source.stem if source.suffix in _TEMPLATE_ENDINGS else source.name
        target = PurePath(name)
        if target.anchor or ".." in target.parts or not target.parts or name in named:
            raise InputError(
                f"The {kind} {name!r} needs a name of its own inside the run's folder. "
                f"Give {kind}s as a dict from that name to the path."
            )
        named[name] = source
    return named
