from fractions import Fraction

import pytest

from morgan_search.files.load import load
from morgan_search.model.plant import Plant

A, B, C = [[0, 1.5], [-2, -0.25]], [[0, 1], [1, 0.5]], [[1, 0]]
PLANT = Plant(A, B, C)


@pytest.fixture
def folder(write, tmp_path):
    def folder(**tables):
        defaults = {"A": "0,1.5\n-2,-0.25\n", "B": "0,1\n1,0.5\n", "C": "1,0\n"}
        for name, text in (defaults | tables).items():
            write(f"{name}.csv", text)
        return tmp_path

    return folder


@pytest.mark.parametrize(
    "text",
    [
        "0;1.5\n-2;-0.25",
        "0;1,5\n-2;-0,25\n",
        "0\t1,5\n-2\t-2,5E-1\n",
        "  0   1,5\n -2  -0,25\n",
        "   0.0000000e+00   1.5000000e+00\t\n  -2.0000000e+00  -2.5000000e-01\t\n",
        "0 | 1.5\n-2 | -1/4\n",
        '"0","1,5"\n"-2","-0,25"\n',
        "0, 1.5,\n\n,,\n-2,\t-.25,\n\n",
        "sep=;\nMatrix A (2x2), 2024-01-05\n\nx1;x2\n0;1,5\n-2;-0,25\n",
        "Linearised at 20 m\n0 1.5\n-2 -0.25\n",
        "# numpy header\n0,1.5\n-2,-0.25\n% the end\n",
        ",x1,x2\nx1,0,1.5\nx2,-2,-0.25\n",
        ",0,1\n0,0,1.5\n1,-2,-0.25\n",
        '"","V1","V2"\n"1",0,1.5\n"2",-2,-0.25\n',
        ";;\n;0;1,5\n;-2;-0,25\n",
        "0.0 + 0.0im,1.5 - 0.0im\n-2.0 + 0.0im,-0.25 + 0.0im\n",
        "0.0 + 0.0im 1.5 + 0.0im\n-2.0 + 0.0im -0.25 + 0.0im\n",
        " (0e+00+0e+00j), (1.5+0j)\n (-2+0j), (\N{MINUS SIGN}0.25-0j)\n",
    ],
)
def test_dialects(folder, text):
    assert load(folder(A=text, C="1.0,0")) == PLANT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "C.csv: the file is empty"),
        ("y1,y2\n", "no numbers"),
        ("1,0\n1\n", "ragged: line 2"),
        ("1,0\n,1\n", "line 2, entry 1: the cell is empty"),
        (",1\n3,0\n", "line 1, entry 1: the cell is empty"),
        ("kp ki 0\n1 0 0\n", "line 1, entry 1"),
        ("1,O\n1,0\n", "line 1, entry 2: 'O' is not a number"),
        ("l,0\n1,0\n", "line 1, entry 1: 'l' is not a number"),
        ("1..0,0..0\n1,0\n", "line 1, entry 1: '1..0' is not a number"),
        ("1 O\n1 0\n", "line 1, entry 2"),
        ("NaN,NaN\n1,0\n", "not a finite number"),
        ("#DIV/0!,#N/A\n1,0\n", "line 1, entry 1"),
        ("1,0\ntotal,n\n", "line 2"),
        ("1;0\n#NV;#NV\n", "line 2, entry 1: '#NV' is a spreadsheet's mark"),
        ("########,########\n1,0\n", "line 1, entry 1"),
        ("1\t0\n#ЗНАЧ!\t1\n", "line 2, entry 1"),
        ("#¡DIV/0!;\n1;0\n", "line 1"),
        ("Err:502,Err:502\n1,0\n", "line 1, entry 1"),
        ("1,200;0\n", "thousands"),
        ("1/0,1\n", "divides by zero"),
        ("1 + 2im,1\n", "complex"),
        ("1e999999999,1\n", "limit"),
        ("1,5;1.234\n", "decimal mark"),
        ('"1,234",2\n', "thousands"),
        ("1.234,5;2\n", "thousands"),
        ("1,0,0\n", "needs 2 columns"),
        ("1,0\n" * 30_000, "limit"),
        ("1," * 30_000, "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_tables(folder, refusal, text, cause):
    assert cause in refusal(folder(C=text))


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"B": ",0,1\n,1,0.5"}, "B.csv: the first column is empty"),
        ({"B": "0;1;\n1;0.5;"}, "B.csv: the last column is empty"),
        ({"B": "0\t1\t\n1\t0.5\t"}, "B.csv: the last column is empty"),
        ({"B": "u,v,w\n,0,1\n,1,0.5"}, "B.csv: the first column is empty"),
        ({"B": "u,v,w\n0,1,\n1,0.5,"}, "B.csv: the last column is empty"),
        ({"B": "k,0,1\nc,1,0.5"}, "B.csv: the first column, 'k, c', is taken for labels"),
        ({"C": ",\n1,0"}, "C.csv: no numbers in line 1,"),
        ({"C": '1\t0\n\t\n""\t""'}, "C.csv: no numbers in line 2 and 1 more"),
        ({"C": "n.a.,n.a.\n1,0"}, "C.csv: line 1, 'n.a.,n.a.', is taken for a header"),
        ({"C": "1,0\n#NV"}, "C.csv: no numbers in line 2"),
        ({"C": "# 0 1\n1 0"}, None),
        ({"C": "-,-\nq,v\n1,0"}, "C.csv: line 2"),
        ({"B": ",u,v\nq,0,1\nv,1,0.5", "C": ",q,v\ny,1,0"}, None),
        ({"B": ",u,v,\n,0,1,\n,1,0.5,", "C": "Outputs\n\n########\n# y, z\n1,0,\n\n"}, None),
        ({"A": "q,v\n0,1.5\n-2,-.25", "B": "q,0,1\nv,1,0.5", "C": "q,v\n1,0"}, None),
    ],
)
def test_what_is_left_out_and_may_be_a_signal_gets_a_warning(folder, tables, warning):
    plant = load(folder(**tables))
    assert plant == PLANT
    assert [note.startswith(warning or "") for note in plant.notes] == [True] * bool(warning)


def test_a_point_that_may_separate_thousands(folder, refusal):
    assert "thousands" in refusal(folder(A="0;1.200\n2;3", B="0;1\n1;0,5", C="1;0"))
    assert "decimal point" in load(folder(A="0;1.200\n2;3", B="0;1\n1;2", C="1;0")).notes[0]
    assert load(folder(A="0;1.200\n2;3", B="0;1\n1;0.5", C="1;0")).notes == ()


def test_one_comma_in_a_row_is_read_as_the_other_tables_are_written(folder, refusal):
    column = "0,5\n1,5\n"
    assert rows_of_b(folder(B=column)) == [[0, 5], [1, 5]]
    assert rows_of_b(folder(A="0;1,5\n2;3", B=column, C="1;0")) == [[0.5], [1.5]]
    assert rows_of_b(folder(A="0;1\n2;3", B="0\n1,5", C="1;0")) == [[0], [1.5]]
    assert rows_of_b(folder(A="0,1\n2,3", B=column)) == [[0, 5], [1, 5]]
    assert rows_of_b(folder(A="0;1,5\n2;3", B="B, per unit\n" + column, C="1;0")) == [[0.5], [1.5]]
    assert "ragged" in refusal(folder(B="0,1\n1"))
    assert "one number or two" in refusal(folder(A="0;1\n2;3", B=column, C="1;0"))


def rows_of_b(path):
    return [list(row) for row in load(path).B]


def test_the_numbered_header_of_pandas_is_told_from_a_row(folder):
    assert load(folder(A="0,1\n0,1.5\n-2,-0.25", B="0,1\n0,1\n1,0.5", C="0,1\n1,0")) == PLANT
    assert load(folder(C="0,1\n1,0")).C == ((0, 1), (1, 0))


def test_names_feedthrough_and_period(folder):
    path = folder(B="fuel,air\nkg/s,-\n0,1\n1,0.5", C=",a,b\nspeed,1,0", D="0,0.1", Ts="0.5")
    plant = load(path, inputs="air")
    assert (plant.inputs, plant.outputs, plant.dt) == (("air",), ("speed",), 0.5)
    assert Fraction(1, 10) == plant.D[0][0]


def test_a_table_stands_for_its_model(folder, write, refusal):
    path = folder(A_lat="-1,0\n0,-1", B_lat="1\n2", C_lat="1,1", log="time\nnonsense")
    assert "several models" in refusal(path)
    assert load(path / "B.csv") == PLANT
    assert load(path / "A_lat.csv").B == ((1,), (2,))
    assert "no such file" in refusal(path / "D.csv")
    write("A.txt", "1 0\n0 1")
    assert "A.txt" in refusal(path, model="A")
    assert load(path / "A.csv") == PLANT


def test_other_names_and_cases(write, tmp_path, refusal):
    assert "table of its own" in refusal(write("F.CSV", "0,1.5\n-2,-0.25"))
    write("G.tsv", "0\t1\n1\t.5")
    write("H.dat", "1 0")
    assert load(tmp_path, model="F,G,H") == PLANT
    for old, new in {"F.CSV": "a.CSV", "G.tsv": "b.tsv"}.items():
        (tmp_path / old).rename(tmp_path / new)
    assert "no output matrix" in refusal(tmp_path)
    (tmp_path / "H.dat").rename(tmp_path / "c.dat")
    assert load(tmp_path) == PLANT
