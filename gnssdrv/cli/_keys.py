"""Lets the key q end a subcommand that runs on a terminal."""

import asyncio
import contextlib
import os
import signal
import sys
from collections.abc import Iterator


@contextlib.contextmanager
def quit_on_q() -> Iterator[None]:
    """Cancel the current task when q is pressed, which `run` counts as success.

    With the output in a pipe the keys are left alone, since they may be meant for a pager.
    """
    if os.name != "posix" or not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        yield
        return
    import termios
    import tty

    loop, task, keyboard = asyncio.get_running_loop(), asyncio.current_task(), sys.stdin.fileno()
    usual = None

    def listen() -> None:
        nonlocal usual
        loop.remove_reader(keyboard)
        if _in_foreground(keyboard):
            with contextlib.suppress(termios.error):
                usual = usual or termios.tcgetattr(keyboard)
                tty.setcbreak(keyboard, termios.TCSANOW)
                loop.add_reader(keyboard, read)

    def read() -> None:
        keys = b""
        with contextlib.suppress(OSError):
            keys = os.read(keyboard, 256) if _in_foreground(keyboard) else b""
        if not keys:  # The terminal has gone, or is another job's now.
            loop.remove_reader(keyboard)
        # The function key F2 sends an escape sequence that ends in Q.
        elif task and b"q" in keys.partition(b"\x1b")[0].lower():
            loop.remove_reader(keyboard)
            task.cancel()

    # After Ctrl-Z the shell has put the terminal back into its own mode.
    loop.add_signal_handler(signal.SIGCONT, listen)
    try:
        listen()
        yield
    finally:
        loop.remove_signal_handler(signal.SIGCONT)
        loop.remove_reader(keyboard)
        if usual and _in_foreground(keyboard):
            with contextlib.suppress(termios.error):
                termios.tcsetattr(keyboard, termios.TCSANOW, usual)


def _in_foreground(terminal: int) -> bool:
    """A job in the background is stopped if it reads from its terminal or changes its mode."""
    try:
        return os.tcgetpgrp(terminal) == os.getpgrp()
    except OSError:  # It is not our controlling terminal, so job control does not apply.
        return True
