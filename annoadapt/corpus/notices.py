"""Messages for the person who runs the program."""

SPREADSHEET_REMEDY = "as a spreadsheet saves it; save the file again with tabs, whole numbers and no quoting"


def quote(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")


def notice(message: str) -> None:
    import logging  # only here: most runs have nothing to say, and start sooner without it

    logging.getLogger("annoadapt").warning("%s", message)
