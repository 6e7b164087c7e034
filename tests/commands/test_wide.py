"""The work on a wide table grows in step with its columns. Calls are counted, not seconds."""

import cProfile
import pstats

import pytest
from support import random_frame


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["columns"],
        ["columns", "--formula", "y ~ ."],
        ["select", "--method", "forward", "--f-in", "0"],
        ["select", "--method", "stepwise", "--criterion", "bic"],
    ],
)
def test_four_times_the_columns_take_about_four_times_the_calls(words, cli, write):
    def calls(columns):
        path = write(random_frame(1, 8, columns).to_csv(index=False))
        with cProfile.Profile() as profile:
            assert cli(words[0], path, *words[1:]).exit_code == 0
        return pstats.Stats(profile).total_calls

    calls(2000)  # for the imports, of which a wider table needs more
    assert calls(2000) < 5 * calls(500)


def test_too_many_predictors_for_a_model(cli, write):
    result = cli(
        "select", write(random_frame(1, 4, 5000).to_csv(index=False)), "--method", "forward"
    )
    assert "more than 5,000 parameters. Name fewer predictors" in result.stderr
