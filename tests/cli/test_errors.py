"""Bad input gets one message, with place and remedy, and the right exit code."""

import os

import pytest

from regdiag.commands import COMMANDS

GOOD = "x,z,y\n1,3,2\n2,1,3\n3,4,5\n4,1,4\n5,9,8\n6,2,6\n"


def assert_refused(result, code, phrases):
    assert result.exit_code == code
    assert result.stdout == ""
    assert result.stderr.count("Error:") == 1
    for phrase in phrases:
        assert phrase in result.stderr


@pytest.mark.parametrize(
    ("content", "options", "phrases"),
    [
        ("", [], ["data.csv is empty", "Give a table"]),
        (" \n\n", [], ["is empty"]),
        ("x,y\n", [], ["no rows of data"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1\x08", [], ["neither text nor a workbook"]),
        (b"PK\x03\x04 broken", [], ["cannot be opened as a workbook"]),
        ("y\n1\n2\n3\n", [], ["no numeric column left", "--sep"]),
        ("a,b\nx,u\ny,v\n", [], ["no numeric column left", "'a' (text)"]),
        (GOOD, ["-y", "yy"], ["no column 'yy'", "Did you mean 'y'"]),
        (GOOD, ["--formula", "y ~ log(q)"], ["no column 'q'"]),
        (GOOD, ["--refit-drop", "q"], ["no term 'q'"]),
        ("x,y\n1,2\n2,3\n", [], ["too few rows", "2 parameters, which need 3"]),
        ("x,y\n1,2\n", [], ["too few rows"]),
        ("x,z,y\n1,,2\n2,,3\n3,1,5\n", [], ["too few rows", "missing in 'z' (2 rows)"]),
        (GOOD, ["--exclude", "1-6"], ["too few rows"]),
        (GOOD, ["--degree", "5"], ["too few rows"]),
        (GOOD, ["--refit-without", "1-6"], ["No refit is possible"]),
        (GOOD, ["--exclude", "5-99999999999"], ["has 6 data rows"]),
        ("x,y\n1,0.1\n2,0.1\n3,0.1\n", [], ["'y' is constant", "-y"]),
        ("x,y\n0,1\n0,2\n0,4\n", ["--no-intercept"], ["nothing to fit"]),
        ("x,y\n1,1e200\n2,3e200\n3,4e200\n", [], ["too large", "another unit"]),
        (GOOD.replace("4,1,4", "4,-1,4"), ["--weights", "z"], ["line 5", "'z'", "-1 is negative"]),
        (GOOD.replace("4,1,4", "4,1,0"), ["--power", "0"], ["line 5", "positive", "--exclude 4"]),
        (GOOD.replace("4,1,4", "4,1,-4"), ["--power", "2"], ["line 5", "is -4"]),
        (GOOD.replace("4,1,4", "4,0,4"), ["--formula", "y ~ log(z)"], ["line 5", "z = 0"]),
        (GOOD.replace("4,1,4", "\n4,4.l,4"), [], ["line 6 (data row 4)", "'z'", "'4.l'", "--na"]),
        (GOOD.replace("4,1,4", "4,1,<0.05"), [], ["line 5", "'<0.05'"]),
        (GOOD.replace("4,1,4", "4,inf,4"), [], ["line 5", "'inf' is not a finite number"]),
        (GOOD.replace("4,1,4", "4,1"), [], ["line 5 has 2 fields", "header has 3"]),
        (GOOD.replace("4,1,4", "4,1,4,7"), [], ["line 5 has 4 fields"]),
        ('x,y,t\n1,2,a\n2,3,b\n3,5,c\n4,4,"d\n5,8,e\n6,6,f\n', [], ["line 5", "quotation mark"]),
        ("x,y\n1,<5\n2,<7\n3,<8\n", [], ["line 2", "'<5'", "without units or signs"]),
        ("x,y\n1,5%\n2,7%\n3,0.08\n", [], ["line 4", "'0.08'"]),
        ("x,y\n1,$5\n2,$7\n3,€8\n", [], ["line 4", "'€8'"]),
        ("x,y\n1,5\n2,7\n3,10²\n", [], ["line 4", "'10²'"]),
        ("x\ty\n1\t1.25\n2\t1,597\n3\t1.75\n", [], ["line 3", "'1,597'", "--thousands"]),
        ("d,y\n01/03/2024,1\n02/03/2024,3\n04/03/2024,4\n", ["-x", "d"], ["--date-order"]),
        ("x,y\n4.l,2.o\n2,3\n3,5\n4,4\n", [], ["line 2", "'2.o'"]),
        ("x,y\n1,2\n2,3\n3,5\n4.l,oops\n", [], ["line 5"]),
        ("x,y\n1,2\nlost,lost\n3,5\n4,4\n5,7\n6,6\n", [], ["line 3", "'lost'"]),
        ("4.l,2\n2,3\n3,5\n4,4\n", [], ["line 1", "'4.l'"]),
        (b"\x1f\x8b broken", [], ["damaged gzip"]),
        (b"PAR1\x15 broken", [], ["cannot be opened as Parquet"]),
        ("x;y\n1;310\n2;940\n3;1.250\n", [], ["1.250 or 1250", "--thousands '.'"]),
        ("x,y\n1,2,1\n2,3,9\n3,6,2\n", [], ["line 2 has 3 fields"]),
        ("a,b\n1,25\nx,y\n1,2\n2,4\n3,5\n", [], ["--header-row 3"]),
        ("x\ty\n1\t1,250\n2\t2,100\n3\t2,900\n", [], ["1.250 or 1250", "--decimal", "--thousands"]),
        ("name,2019,2020\na,1,2\nb,2,5\nc,3,5\n", [], ["--header-row 1 or --no-header"]),
        ("g,y\na,1\nb,2\nc,4\n", ["-y", "g", "-x", "y"], ["'g' must be numeric", "'a'"]),
    ],
)
def test_bad_data(cli, write, content, options, phrases):
    assert_refused(cli("fit", write(content), *options), 1, phrases)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        (["--alpha", "5"], "--alpha"),
        (["--alpha", "nan"], "--alpha"),
        (["--degree", "0"], "--degree"),
        (["--power", "inf"], "--power"),
        (["--top", "-1"], "--top"),
        (["--exclude", "0"], "counted from 1"),
        (["--exclude", "4-2"], "4-2"),
        (["--refit-without", "some"], "outliers, confirmed, robust, none"),
        (["--refit-drop", "x,z,intercept"], "every term"),
        (["--keep-columns"], "--keep-columns"),
        (["-y", "x", "-y", "z"], "--response is given more than once"),
        (["-y", "y", "-x", "y"], "both the response and a predictor"),
        (["-x", "x", "--categorical", "z"], "not a predictor"),
        (["--formula", "y ~ x", "-x", "z"], "--formula"),
        (["--formula", "y ~ x", "--degree", "2"], "I(x**2)"),
        (["--formula", "y ~ x + x^2"], "I(x**2)"),
        (["--formula", "y ~ bs(x, 4)"], "ns(x, 3)"),
        (["--formula", "y x"], "one ~"),
        (["--formula", "y + z ~ x"], "one response"),
        (["--formula", "y ~ x +* z"], "cannot read"),
        (["--formula", "y ~ log(x"], "not closed"),
        (["--formula", "y ~ x + 2:z"], "Write I(2*z)"),
        (["--formula", "y ~ 0"], "no term"),
        (["--table", "nonsense"], "coefficients"),
        (["--json", "--format", "csv"], "contradicts"),
        (["--json", "-o", "out.xlsx"], "contradicts"),
        (["-o", "out.docx"], ".xlsx"),
        (["--sheet", "1"], "--sheet is for workbooks"),
        (["--encoding", "klingon"], "--encoding"),
        (["--header-row", "1", "--no-header"], "contradict"),
    ],
)
def test_wrong_usage(cli, write, options, phrase):
    assert_refused(cli("fit", write(GOOD), *options), 2, [phrase])


def test_a_missing_file_and_a_missing_folder(cli, write):
    assert_refused(cli("fit", "absent.csv"), 1, ["absent.csv cannot be read"])
    assert_refused(cli("fit", write(GOOD), "-o", "absent/out.csv"), 1, ["cannot be written"])


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_overwritten(cli, write, link):
    path = write(GOOD)
    if link:
        link(path, "other.csv")
    result = cli("fit", path, "-o", "other.csv" if link else "./data.csv")
    assert_refused(result, 1, ["is the input", "another name"])
    assert path.read_text() == GOOD


def test_a_bad_cell_in_an_excluded_row_or_unused_column_is_no_error(cli, write):
    path = write(GOOD.replace("4,1,4", "4,oops,-4"))
    assert cli("fit", path, "--exclude", "4", "--power", "0").exit_code == 0
    assert cli("fit", path, "-x", "x").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "code", "phrase"),
    [
        ("gpcr --P 1.5", 2, "from 0 (least squares) to 1"),
        ("gpcr --P -1e-9", 2, "--P"),
        ("gpcr --P nan", 2, "--P"),
        ("gpcr --P 0 --optimize-P", 2, "Use one"),
        ("gpcr --components 1 --criterion mep", 2, "Use one"),
        ("gpcr --components 0", 2, "--components"),
        ("gpcr --components 3", 1, "have 2 components"),
        ("gpcr --criterion aic", 2, "mep or significant"),
        ("gpcr --no-intercept", 2, "does not take --no-intercept"),
        ("gpcr --formula y~0+x", 2, "keep the intercept"),
        ("gpcr --strict", 2, "--strict"),
        ("gpcr -x z --degree 5", 1, "5 distinct values, which carry a degree of 4"),
        ("ridge --k -0.1", 2, "--k"),
        ("ridge --k 1 --optimize-k", 2, "contradict"),
        ("ridge -x z --exclude 1,3,5,6", 1, "no predictor varies"),
        ("transform --power 0", 2, "does not take --power"),
        ("transform --family log", 2, "takes boxcox, yeo-johnson,"),
        ("transform --family boxcox --formula I(y-4)~x", 1, "line 2"),
        ("transform --formula I(y>4)~x", 1, "only two values"),
        ("transform --exclude 1,2", 1, "too few rows"),
        ("fit --formula I(1e6*y)~x --power -2 --family yeo-johnson", 1, "last digits"),
        ("fit --family yeo-johnson", 2, "Give a --power"),
        ("select --method best", 2, "stepwise or degree"),
        ("select --method degree --degree 2", 2, "--max-degree"),
        ("select --method degree -x z --max-degree 5", 1, "lower --max-degree"),
        ("select --method degree -x x --max-degree 5", 1, "too few rows"),
        ("select --method degree -x z --categorical z", 2, "numeric predictor"),
    ],
)
def test_the_remedies_refuse_by_name(cli, write, arguments, code, phrase):
    assert_refused(cli(*arguments.split(), write(GOOD)), code, [phrase])


@pytest.mark.parametrize(
    ("options", "trait"), [("--family poisson", "takes_glm"), ("--curve 4pl", "takes_curves")]
)
def test_a_refused_kind_of_model_names_every_command_that_fits_it(cli, write, options, trait):
    takers = [each.name for each in COMMANDS if getattr(each, trait) and each.name != "columns"]
    assert_refused(cli("ridge", write(GOOD), *options.split()), 2, takers)
