"""Warnings for the person who runs the program."""


def notice(message: str) -> None:
    import logging  # only here: most runs have nothing to say, and start sooner without it

    logging.getLogger("annoadapt").warning("%s", message)
