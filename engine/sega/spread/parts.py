"""A program run over every file of a folder, and sums over what it left in each."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import islice
from operator import itemgetter
from typing import Any

from sega.core.across import NeedsOneTable
from sega.core.passes import Heartbeat, Kept, add
from sega.files.folder import File, Folder
from sega.spread.run import End, Failure, Program, Question, Run, Stop
from sega.spread.runner import Runner

_FAN_IN = 16  # sums are added in fixed groups of files, so their order depends on the folder alone


class Parts:
    """Each `work` takes the value that the program returned for a file, and must pickle."""

    def __init__(self, runner: Runner, folder: Folder, program: Program) -> None:
        self._runner = runner
        self._runs = _run_in_step(runner, folder.files, program)

    def first(self, work: Callable[[Any], Any]) -> Any:
        """For what every file has agreed on."""
        return self._runner.fetch(self._runner.map("first", partial(_on_value, work, ()), self._runs[:1]))[0]

    def total(self, work: Callable[..., Any], *arguments: Any, heartbeat: Heartbeat | None = None) -> list[Any]:
        found = self._map(work, arguments)
        return self._sum(found if heartbeat is None else self._watched(found, heartbeat))

    def update(self, work: Callable[..., Any], *arguments: Any) -> tuple[list[Any], Kept]:
        pairs = list(self._map(work, arguments))
        return self._sum(self._runner.map("sums", itemgetter(0), pairs)), Kept(pairs)

    def _map(self, work: Callable[..., Any], arguments: Sequence[Any]) -> Iterable[Any]:
        kept = [argument.handles for argument in arguments if isinstance(argument, Kept)]
        sent = [Kept(()) if isinstance(argument, Kept) else argument for argument in arguments]
        return self._runner.map("pass", partial(_on_value, work, sent), self._runs, *kept)

    def _watched(self, handles: Iterable[Any], heartbeat: Heartbeat) -> Iterator[Any]:
        for done, handle in enumerate(handles):
            self._runner.wait(handle)
            heartbeat(done / len(self._runs))
            yield handle

    def _sum(self, handles: Iterable[Any]) -> list[Any]:
        count = len(self._runs)
        while count > _FAN_IN:
            count, rest = -(-count // _FAN_IN), iter(handles)
            groups = ([list(islice(rest, _FAN_IN))] for _ in range(count))
            handles = [handle for group in groups for handle in self._runner.map("add", _add_all, group)]
        return _add_all(self._runner.fetch(handles))


def _on_value(work: Callable[..., Any], arguments: Sequence[Any], run: Run, *pairs: tuple[Any, Any]) -> Any:
    kept = (own for _, own in pairs)
    return work(run.value(), *(next(kept) if isinstance(argument, Kept) else argument for argument in arguments))


def _add_all(answers: list[Sequence[Any]]) -> list[Any]:
    return [reduce(add, values) for values in zip(*answers, strict=True)]


def _start(program: Program, shares_machine: bool, file: File) -> Run:
    return Run(program, file, shares_machine).started()


def _run_in_step(runner: Runner, files: Sequence[File], program: Program) -> list[Any]:
    """Answer the files' questions until all have ended. Returns the runs of those that did not leave."""
    runs, names = runner.deal(partial(_start, program, runner.is_local), files), [file.name for file in files]
    while True:
        stops = runner.fetch(runner.map("stop", Run.stop, runs, brief=False))
        staying = [at for at, stop in enumerate(stops) if not (isinstance(stop, End) and stop.has_left)]
        runs, names, stops = ([items[at] for at in staying] for items in (runs, names, stops))
        if all(isinstance(stop, End) for stop in stops):
            return runs
        answer = _failure(stops, names, len(runs) < len(files)) or _combined(stops)
        runs = list(runner.map("step", partial(Run.answered, answer=pickle.dumps(answer)), runs, brief=False))


def _failure(stops: list[Stop], names: list[str], some_left: bool) -> Failure | None:
    """For every file to raise. It is raised here instead, unless all can go on from it."""
    failed = [(name, stop) for name, stop in zip(names, stops, strict=True) if isinstance(stop, Failure)]
    if not failed:
        return None
    name, (error, is_caught) = failed[0]
    if len(failed) < len(stops) or any(stop.error.message != error.message for _, stop in failed):
        error = type(error)(error.code, f"In '{name}': {error.message}", error.field)
    if not is_caught or some_left or isinstance(error, NeedsOneTable):
        raise error
    return Failure(error, True)


def _combined(stops: list[Stop]) -> Any:
    questions = [stop for stop in stops if isinstance(stop, Question)]
    if len(questions) < len(stops) or len({question.site for question in questions}) > 1:
        message = "The files are too unlike to be read apart. Write them again from one table, with one schema."
        raise NeedsOneTable("files_differ", message, "data")
    return questions[0].combine([question.value for question in questions])
