"""Run a command as a process: handle signals, print errors and set the exit status."""

import contextlib
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence

import click

from sweeps.cli.commands import group, on_signal, parting_words

BAD_INPUT, FAILURE = 2, 1
_SIGNALLED = 128  # plus the signal's number, as shells have it
_WAKING = 0.1  # seconds. On Windows, a thread that waits without a limit hears no signal


def execute(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        return group.main(arguments, prog_name="basins", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (ValueError, OSError) as error:
        from basins.checks import InputError

        if not isinstance(error, InputError | OSError):
            raise
        click.echo(f"Error: {error}", err=True)
        return BAD_INPUT if isinstance(error, InputError) else FAILURE


def _stop(number: int, _frame: object) -> None:
    """End at once. A store is sound at every moment, and a cluster drops the tasks of a client that is gone."""
    with contextlib.suppress(OSError):
        os.write(2, f"\n{parting_words[0]}\n".encode())
    try:
        while on_signal:  # each is taken off first, so that a second signal does not wait for it
            on_signal.pop()()
        if discard := getattr(sys.modules.get("sweeps.files"), "discard_drafts", None):
            discard()
    finally:
        os._exit(_SIGNALLED + number)


def _handle_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # not under nohup
        signal.signal(signal.SIGHUP, _stop)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command in a second thread, since the main one hears no signal while the compiler works."""
    status = [FAILURE]
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"  # without our source line
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # on Windows, a pipe's code page has no Greek letters
    _handle_signals()
    if "slurm" in (arguments or sys.argv[1:])[:1]:
        with contextlib.suppress(ImportError):  # the command says what to install
            import dask_jobqueue  # noqa: F401  (it sets a handler of SIGINT, which only the main thread may do)
        _handle_signals()
    command = threading.Thread(target=lambda: status.append(execute(arguments)), name="command")
    command.start()
    while command.is_alive():
        command.join(_WAKING)
    with contextlib.suppress(OSError, AttributeError):
        sys.stderr.close()  # or a log that could not be written would change the status
    sys.exit(status[-1])
