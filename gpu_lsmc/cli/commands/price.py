"""Price one contract from flags, or a book of them from a file.

  gpu-lsmc price --type put --spot 36 --strike 40 --vol 0.2 --rate 0.06 --maturity 1
  gpu-lsmc price book.csv -o results.csv

With a book, a flag fills its field in the rows that leave it empty and can use it.
Rates and volatilities are decimals a year (0.06, or 6%); times are in years.
A switch such as --antithetic is turned off by --no-antithetic.
"""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.files import check_target, is_stream
from gpu_lsmc.books.journal import Journal, journal_path
from gpu_lsmc.books.run import open_pricer, price_rows
from gpu_lsmc.books.run_record import record_path, write_run_record
from gpu_lsmc.books.shards import Shard, write_shard
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.cli.book_flags import add_book_flags, book_files, book_from
from gpu_lsmc.cli.messages import say
from gpu_lsmc.cli.output import Output, add_output_flags, output_from, summarise
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.cli.progress import show_progress
from gpu_lsmc.cli.record_flags import add_record_flags, record_from
from gpu_lsmc.engines.records import Record, parse_record

_COMMON = (
    "--type --spot --strike --vol --rate --maturity --dividend-yield --exercise --engine --greeks "
    "--backend --column --output"
)


def configure(parser: Parser) -> None:
    parser.usage = "%(prog)s [BOOK] [-o FILE] [--FIELD VALUE ...]"
    parser.add_argument("--id", metavar="TEXT", help="A name for a contract given by flags.")
    add_record_flags(parser)
    add_book_flags(parser)
    add_output_flags(parser)
    add = parser.add_argument_group("long runs").add_argument
    add("--resume", action="store_true", help="Price only what an earlier run to -o left undone.")
    add("--run-record", metavar="FILE", help="Record the run here; by default beside -o.")
    add("--scheduler", metavar="ADDRESS", help="Price on the Dask cluster at this address.")
    add("--workers", metavar="gpus|N", help="Start local workers: one for each GPU, or N.")
    add("--shard", metavar="I/N", help="Price part I of N, counted from 0, for gpu-lsmc merge.")
    parser.lead_with(_COMMON.split())


def run(args: argparse.Namespace) -> int:
    started = datetime.now(UTC)
    fallback = record_from(args)
    _check_usage(args, fallback)
    shard = Shard.parse(args.shard) if args.shard else Shard()
    with book_from(args, fallback, {"id": args.id}) as book, Spool() as rows:
        total = len(shard.positions(len(book)))
        output = output_from(args, book_files(args), total, "shard" if args.shard else None)
        file = output.path if output.path and not is_stream(output.path) else None
        record = _record_target(args, file)
        with _journal(args, file) as journal:
            with (
                _finished_rows_on_failure(output, rows, total),
                open_pricer(args.scheduler, args.workers, recorded=bool(record)) as pricer,
                show_progress(total, quiet=args.quiet) as progress,
            ):
                resumed = price_rows(
                    shard.select(book), book.fallback, pricer, rows, journal, progress
                )
            if resumed or args.shard:  # Other rows may have a use for any flag.
                book.fallback.note(fallback)
            if args.shard:
                with output.open() as stream:
                    write_shard(shard, book, fallback, rows, stream)
            else:
                output.write(rows)
            if record:
                job = {"book": args.book, "fields": fallback, "shard": args.shard}
                machines = pricer.machines()
                write_run_record(
                    record, started=started, job=job, rows=rows, resumed=resumed, machines=machines
                )
            # After failures the journal stays, so that the mended rows can be priced alone.
            if journal and not rows.failed:
                journal.discard()
        if args.resume:
            say(f"{resumed:,} of {total:,} rows came from the journal")
        if not len(book):
            say(f"warning: {book.name} holds no contracts")
        return summarise(rows)


def _check_usage(args: argparse.Namespace, fallback: Record) -> None:
    if args.book is None and not fallback:
        raise InputError("name a book, or give a contract as flags; see gpu-lsmc price --help")
    if args.book is None:
        parse_record(fallback)
    elif args.id is not None:
        raise InputError("--id names a contract given by flags; a book has an id column")
    if args.shard and args.output in (None, "-"):
        raise InputError("--shard needs -o FILE")
    if args.shard and args.format:
        raise InputError("a shard has a format of its own; give --format to gpu-lsmc merge")


def _record_target(args: argparse.Namespace, file: Path | None) -> Path | None:
    path = Path(args.run_record) if args.run_record else file and record_path(file)
    if path:
        check_target(path, book_files(args))
        if file and path.resolve() in (file.resolve(), journal_path(file).resolve()):
            raise InputError(f"--run-record: {path} is needed for the results")
    return path


@contextmanager
def _journal(args: argparse.Namespace, file: Path | None) -> Iterator[Journal | None]:
    if file is None:
        if args.resume:
            raise InputError("--resume needs the -o FILE of the run to resume")
        yield None
        return
    check_target(journal_path(file), book_files(args))
    with Journal(journal_path(file), resume=args.resume) as journal:
        if journal.rows and not args.resume:
            say(f"pricing afresh; --resume would use the {journal.rows:,} rows in {journal.path}")
        try:
            yield journal
        except BaseException as error:
            if journal.rows:
                error.add_note(f"finished rows are in {journal.path}; --resume prices the rest")
            raise


@contextmanager
def _finished_rows_on_failure(output: Output, rows: Spool, total: int) -> Iterator[None]:
    """Standard output has no journal, so a run that is cut short prints what it has."""
    try:
        yield
    except (KeyboardInterrupt, PricingError) as error:
        if output.path is None and len(rows):
            output.write(rows)
            error.add_note(f"the results hold only {len(rows):,} of {total:,} rows")
        raise
