import pytest
from typer.testing import CliRunner

from annoadapt.cli.commands import app


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("train", "TASK CORPUS..."),
        ("migrate", "OLD"),
        ("segment", "[FILE]..."),
        ("evaluate", "TASK GOLD PREDICTED"),
        ("info", "[MODEL]"),
    ],
)
def test_the_usage_line_names_the_arguments_plainly(command, arguments):
    usage = f"Usage: annoadapt {command} [OPTIONS] {arguments}"
    for given in "--help", "--no-such-option":
        assert (
            CliRunner().invoke(app, [command, given], prog_name="annoadapt").output.splitlines()[0] == usage
        )


@pytest.mark.parametrize("command", [each.callback.__name__ for each in app.registered_commands])
def test_help_shows_no_python_type(command):
    shown = CliRunner().invoke(app, [command, "--help"]).output
    assert "Arguments:" in shown and "--help" in shown
    assert not [sign for sign in ("<str>", "<int", "<float", "<list", "{") if sign in shown]
