"""A command's help is true of that command, and easy to copy from."""

import re

import pytest

import regdiag
from regdiag.commands import COMMANDS


@pytest.mark.parametrize(("name", "meaning"), [("calibrate", "replicates"), ("compare", "subject")])
def test_a_command_on_two_columns_has_its_own_help_for_them(cli, name, meaning):
    for text in (cli(name, "--help").stdout, getattr(regdiag, name).__doc__):
        text = " ".join(text.split())
        assert "Text becomes a factor" not in text
        assert re.search(rf"share a label are [^.]*{meaning}", text)


@pytest.mark.parametrize("name", [command.name for command in COMMANDS])
def test_no_option_or_value_is_broken_at_its_hyphen(cli, name):
    options = cli(name, "--help").stdout.partition("Examples:")[2].partition("\n\n")[2]
    assert not re.search(r"\w-\n", options)
    assert max(map(len, options.splitlines())) <= 80


def test_the_response_comes_first_among_the_options_of_the_model(cli):
    assert "Model:\n  -y, --response" in cli("fit", "--help").stdout
