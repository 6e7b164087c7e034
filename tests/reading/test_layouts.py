"""Files in which a guess could go wrong: what is read, and what must stop or warn instead."""

import pytest
from workbooks import workbook

import regdiag
from regdiag.core.options.reading import ReadOptions
from regdiag.reading import read_content
from regdiag.reading.content import Content

PAIRS = "1,2.5\n2,3.1\n3,4.7\n4,5.2\n5,6.9\n"
LABELLED = "s,x,y\nA,1.2,2.5\nB,2.1,3.1\nC,3.3,4.7\nD,4.6,5.2\nE,5.1,6.9\n"
pytestmark = pytest.mark.usefixtures("every_reader")
COMMAS = "site;type;y\nA;u;1,5\nB;v;2,5\nC;u;3,1\nD;v;4,5\n"


def read(content):
    content = content if isinstance(content, bytes) else content.encode()
    return read_content(Content.of([content]), "f", ReadOptions())


@pytest.mark.parametrize(
    ("content", "names", "last"),
    [
        (COMMAS, "site|type|y", [1.5, 2.5, 3.1, 4.5]),
        (COMMAS.replace(";", "\t"), "site|type|y", [1.5, 2.5, 3.1, 4.5]),
        (COMMAS.replace(";", " "), "site|type|y", [1.5, 2.5, 3.1, 4.5]),
        (COMMAS.replace(";y", ";Mass, g"), "site|type|Mass, g", [1.5, 2.5, 3.1, 4.5]),
        (
            "g,t,x,y\nA,n,1,2\nA,s,2,3\nA,e,3,5\n\nB,n,NA,NA\nB,s,2,4\n",
            "g|t|x|y",
            [2, 3, 5, None, 4],
        ),
        (LABELLED + "Mean,3.26,4.48\nSD,1.6,1.7\nCV%,50,38\n", "s|x|y", 5),
        (LABELLED + "**Mean**,3.26,4.48\n", "s|x|y", 5),
        (LABELLED + "Source: Eurostat, 2020, 2021\n", "s|x|y", 5),
        (LABELLED + '\nFootnotes:,,\n1,"Provisional.",\n2,"Revised.",\n', "s|x|y", 5),
        (LABELLED + "United Arab Emirates,,\n", "s|x|y", 6),
        ("x,y\n" + PAIRS + "--,--\n", "x|y", 6),
        ("x,y\n" + PAIRS[:12] + '" ",\u00a0\n' + PAIRS[12:], "x|y", 5),
        (",0,1\n0,2.5,3.1\n1,3.3,4.1\n2,1.2,5.5\n", "V1|0|1", 3),
        ('1940 1945 1950\n"a" 1.5 2 3\n"b" 2 3 4\n', "V1|1940|1945|1950", 2),
        ('"g" "y"\n"1" "a" 1,5\n"2" "b" 2,5\n"3" "a" 3\n', "V1|g|y", [1.5, 2.5, 3]),
        ('"x" "y"\n"0.25" "946,049.5"\n"42" "675,152.5"\n', "x|y", [946049.5, 675152.5]),
        ('"2019","2020"\n' + PAIRS, "2019|2020", 5),
        ("| 2019 | 2020 |\n|---|---|\n| 1.5 | 2 |\n| 2 | 3 |\n", "2019|2020", 2),
        ("Temperature,Pressure\nCelsius,Torr\n" + PAIRS, "Temperature|Pressure", 5),
        ("Sample,QC\nMode,Abs\nConcentration,Absorbance\n" + PAIRS, "Concentration|Absorbance", 5),
        ("Operator:,Jane Smith\nTemp °C,Yield %\n" + PAIRS, "Temp °C|Yield %", 5),
        ("Steam plant data\nx y z\n1 2 3\n2 3 5\n", "x|y|z", 2),
        ("# Created by Bob\n1 2 3\n2 3 5\n", "V1|V2|V3", 2),
        ("conc,400,410\nmg/L,AU,AU\n1.5,2.5,3.1\n2,3,4\n3,4,6\n", "conc|400|410", 3),
        ("C1\tC2\nx\ty\n1\t2\n2\t3\n", "x|y", 2),
        ("s,x,y\n#1,1,2\n#2,2,3.5\n#3,3,4\n", "s|x|y", 3),
        ("x,y,1\n1,2,3\n2,3,5\n3,4,4\n", "x|y|1", 3),
        ('"x" "y"\n"1962.25" 1 2\n"1962.5" 2 3\n"1962.75" 3 5\n', "V1|x|y", 3),
        ("x,y\n1,1.0D+00\n2,2.5D-01\n3,:\n", "x|y", [1, 0.25, None]),
        ("Ciśnienie,y\n1,2\n2,3\n".encode("cp1250"), "Ciśnienie|y", 2),
        (
            workbook(contents=[[i, "Table"] for i in range(1, 9)], d=[["x", "y"], *[[1, 2]] * 4]),
            "x|y",
            4,
        ),
    ],
)
def test_what_is_read(content, names, last):
    table = read(content)
    assert "|".join(table.names) == names
    values = [None if value != value else value for value in table.columns[-1].numbers.tolist()]
    assert (len(values) if isinstance(last, int) else values) == last


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x   y\n1   1 056,90\n2   2 100,50\n3   3 020,10\n", "3 fields"),
        ("x,y\n1,1,200.50\n2,2,300.25\n3,3,100.75\n", "3 fields"),
        ("x\ty\n1\t1.250\n2\t980\n3\t2.400\n", "1.250 or 1250"),
        (LABELLED + "New South Wales,4.2\n", "line 7 has 2 fields"),
        (LABELLED + "Lot: 7,4.l,5.5\n", "'4.l'"),
        (LABELLED + "Isle of Man,about 2,\n", "'about 2'"),
        (LABELLED.replace("A,1.2,2.5", "Z,about 1,"), "'about 1'"),
        ("s,y\nKorea, Rep.,1\nA,2\nB,3\nC,5\n", "line 2 has 3 fields"),
        ("x,y\n1,2.5 g\n2,3.1 mg\n3,4.7 g\n4,5.2\n", "'3.1 mg' is not in 'g'"),
    ],
)
def test_what_stops(content, message, write):
    with pytest.raises(regdiag.RegdiagError, match=message):
        regdiag.fit(write(content))


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (LABELLED + "Subtotal,19.3,29.4\nF,1,2\nG,2,3\n", "6"),
        (LABELLED + "Together,3.26,4.48\n", "6"),
        (LABELLED + "# F,9,99\n", "6"),
        ("x,y\n" + PAIRS + "\n3,4.48\n\n1.58,1.7\n", "7"),
    ],
)
def test_what_warns(content, rows):
    (note,) = read(content).notes
    assert (note.code, note.message.split()[-1]) == ("total_row", f"{rows}.")


def test_classes_are_text():
    assert read("age,y\n<20,1\n20-29,2\n30-39,3\n>40,5\n").columns[0].kind == "text"


def test_a_sample_called_source_is_data():
    table = read(LABELLED + "Source,6.2,8.1\n")
    assert (len(table), table.notes) == (6, [])


def test_a_note_between_groups_does_not_end_the_data():
    table = read(LABELLED + "\nNote: new lamp,,\nF,6.2,8.1\nG,7.4,9\n")
    assert table.columns[-1].numbers[-2:].tolist() == [8.1, 9]
