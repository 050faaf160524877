"""All that a command can ask of a plant. The daemon looks the names up, and a command without one runs them.

Arguments and answers cross the socket as JSON. An operation that moves more than that has two more halves:
`serve` in the daemon, and `call` in the command.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar

from aggregate.chain.head import Head
from calc.core.readings import Outcome
from gasledger.ledger.interface import Dates, Draft, ExportedFile, Row
from gasledger.ledger.results import EntryResult, Explanation, Status, Totals

# A command that the daemon answers must not load the store's libraries.
if TYPE_CHECKING:
    import polars as pl

    from gasledger.ledger.ledger import Ledger

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class Request(Protocol):
    """One command's request, as the daemon has it."""

    ledger: "Ledger"

    def status(self) -> Status: ...

    def frames(self) -> Iterator["pl.DataFrame"]:
        """Those that the command sent."""


class Send(Protocol):
    """Sends the request to the daemon, and gives its answers."""

    def __call__(self, frames: Iterable["pl.DataFrame"] | None = None, **arguments: Any) -> Iterator[Any]: ...


@dataclass(frozen=True)
class Operation(Generic[Arguments, Answer]):
    name: str
    run: Callable[Concatenate["Ledger", Arguments], Answer]
    writes: bool  # it is refused while the daemon runs another plant file than the command's
    streams: bool  # its answer is an iterator
    serve: Callable[..., Iterable[Any]] | None  # takes a Request, and what `call` sent
    call: Callable[..., Any] | None  # takes a Send, and the arguments of `run`


OPERATIONS: dict[str, Operation[Any, Any]] = {}


def _operation(
    *,
    writes: bool = False,
    streams: bool = False,
    serve: Callable[..., Iterable[Any]] | None = None,
    call: Callable[..., Any] | None = None,
) -> Callable[[Callable[Concatenate["Ledger", Arguments], Answer]], Operation[Arguments, Answer]]:
    def register(run: Callable[Concatenate["Ledger", Arguments], Answer]) -> Operation[Arguments, Answer]:
        OPERATIONS[run.__name__] = operation = Operation(run.__name__, run, writes, streams, serve, call)
        return operation

    return register


@_operation()
def totals(ledger: "Ledger", dates: Dates, current: bool = False, corrected: bool = True) -> Totals:
    return ledger.totals(dates, current, corrected)


@_operation()
def explain(ledger: "Ledger", dates: Dates, term: str, depth: int | None) -> Explanation:
    return ledger.explain(dates, term, depth)


@_operation(serve=lambda request: [request.status()])  # only the daemon knows its connections
def status(ledger: "Ledger") -> Status:
    return ledger.status()


@_operation(streams=True)
def records(ledger: "Ledger", dates: Dates, by: str, channels: Sequence[str]) -> Iterator[list[Row]]:
    return ledger.records(dates, by, channels)


@_operation(streams=True)
def readings(ledger: "Ledger", dates: Dates, channels: Sequence[str], aside: bool) -> Iterator[list[Row]]:
    return ledger.readings(dates, channels, aside)


@_operation(streams=True)
def entries(ledger: "Ledger") -> Iterator[EntryResult]:
    return iter(ledger.entries())


@_operation(writes=True)
def enter(ledger: "Ledger", draft: Draft) -> EntryResult:
    return ledger.enter(draft)


@_operation()
def seal(ledger: "Ledger", check: bool = False) -> Head:
    return ledger.seal(check)


def _serve_import(request: Request, origin: str) -> list[Row]:
    return [asdict(request.ledger.import_frames(origin, request.frames()))]


def _call_import(send: Send, origin: str, frames: Iterable["pl.DataFrame"]) -> Outcome:
    (answer,) = send(frames, origin=origin)
    return Outcome(**answer)


@_operation(writes=True, serve=_serve_import, call=_call_import)
def import_frames(ledger: "Ledger", origin: str, frames: Iterable["pl.DataFrame"]) -> Outcome:
    return ledger.import_frames(origin, frames)


def _serve_backup(request: Request, to_carry: bool) -> list[str]:
    from gasledger.ledger.backups import backup_to_carry

    ledger = request.ledger
    return [str(backup_to_carry(ledger.plant, ledger.store) if to_carry else ledger.backup(None))]


def _call_backup(send: Send, target: Path | None) -> Path:
    (answer,) = send(to_carry=target is not None)
    return Path(answer)


@_operation(serve=_serve_backup, call=_call_backup)
def backup(ledger: "Ledger", target: Path | None) -> Path:
    """With a target, a daemon leaves the backup in its data folder, for the caller to carry there."""
    return ledger.backup(target)


def _serve_package(request: Request, dates: Dates) -> Iterator[Any]:
    from gasledger.exchange.format.folders import scratch, sizes_below
    from gasledger.remote.file_transfer import as_messages

    with scratch(request.ledger.store.folder) as beside:
        yield package.run(request.ledger, dates, folder := beside / "package")
        yield from as_messages((name, folder / name) for name in sizes_below(folder))


def _call_package(send: Send, dates: Dates, folder: Path) -> Any:
    from gasledger.exchange.format.folders import drafted_folder
    from gasledger.remote.file_transfer import received

    with drafted_folder(folder) as draft:
        answers = send(dates=dates)
        its_totals = next(answers)
        list(received(answers, draft))
    return its_totals


@_operation(writes=True, serve=_serve_package, call=_call_package)
def package(ledger: "Ledger", dates: Dates, folder: Path) -> Totals:
    from gasledger.exchange.package.write import write_package

    return write_package(ledger, dates, folder)


@_operation()
def export_name(ledger: "Ledger") -> str:
    from gasledger.exchange.export import new_files

    return new_files.export_name(ledger)


def _serve_export(request: Request, held: Row | None, lacking: Sequence[str]) -> Iterator[Row]:
    from gasledger.remote.file_transfer import as_messages

    return as_messages(export_files.run(request.ledger, held, lacking))


def _call_export(send: Send, held: Row | None, lacking: Sequence[str]) -> Iterator[ExportedFile]:
    from gasledger.exchange.format.folders import scratch
    from gasledger.remote.file_transfer import received

    with scratch() as folder:
        for name, path in received(send(held=held, lacking=lacking), folder):
            yield name, path
            path.unlink()


@_operation(streams=True, serve=_serve_export, call=_call_export)
def export_files(ledger: "Ledger", held: Row | None, lacking: Sequence[str]) -> Iterator[ExportedFile]:
    from gasledger.exchange.export.new_files import new_files

    return new_files(ledger, held, lacking)
