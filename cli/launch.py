"""The first code that the `taxonet` command runs. It must stay quick to import."""

import signal


def main() -> None:
    # Until click can catch it, Ctrl-C just ends the process: there is nothing to tidy up yet.
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from .main import main as run_command

    signal.signal(signal.SIGINT, handler)
    run_command()
