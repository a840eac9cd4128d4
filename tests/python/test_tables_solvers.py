"""Files as solvers write them: parameters between blocks and in names, and headers that change."""

import argparse
import json
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from solver_files import (
    COMPLEX,
    NGSPICE,
    POLAR,
    ROWS,
    STUDIES,
    XFOIL,
    F,
    W,
    Z,
    blocks,
    complex_table,
    long,
    wide,
)

import locum
from locum._cli import fit, main
from locum._cli.common import open_table
from locum._cli.groups import group_columns, read_groups
from locum._cli.levels import read_levels
from locum._levels import numbered
from locum._spectrum import spectrum_of
from locum._tables import read_table, select_points, split_names
from locum._tables.units import hertz_in, in_one_unit

PARSER = argparse.ArgumentParser()
fit.add_parser(PARSER.add_subparsers())


@pytest.fixture
def save(tmp_path):
    def save(content, name="runs.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return save


@pytest.fixture
def levels(save):
    """What `locum fit` would fit."""

    def levels(content, outputs, *more):
        options = PARSER.parse_args(["fit", save(content), "-o", "-", "--outputs", outputs, *more])
        return read_levels(open_table(options.table, options), options)

    return levels


@pytest.fixture
def take(levels):
    return lambda *arguments: levels(*arguments)[-1]


def warnings_of(runs):
    return "\n".join(note for note in runs.notes if note.startswith("warning"))


@pytest.mark.parametrize("program", STUDIES)
def test_every_program_gives_the_same_study(take, program):
    text, outputs, inputs = STUDIES[program]
    runs = take(text, outputs)
    assert runs.input_names == inputs
    assert_array_equal(np.column_stack([runs.x[:, 0], runs.x[:, -1], runs.y]), ROWS)
    assert not warnings_of(runs)


@pytest.mark.parametrize(
    ("texts", "values", "unit"),
    [
        (["10k", "2.2u", "1Meg", "3", "5m", "7µ"], [1e4, 2.2e-6, 1e6, 3, 5e-3, 7e-6], ""),
        (["1k", "4k7"], [1e3, 4700], ""),
        (["0", "1mm", "500um", "0.1 m", "10mil", "2[cm]"], [0, 1, 0.5, 100, 0.254, 20], "mm"),
        (["900MHz", "1.2GHz"], [900, 1200], "MHz"),
        (["1pF", "2nF"], [1, 2000], "pF"),
        (["50ohm", "1kΩ"], [50, 1000], "ohm"),
        (["300K", "350K"], [300, 350], "K"),
        (["1m", "2m"], [1, 2], "m"),
        (["0.500 e 6", "1.0D6", "2,000,000"], [5e5, 1e6, 2e6], ""),
        (["1,5", "2,25"], [1.5, 2.25], ""),
        (["10 m/s", "20 m/s"], [10, 20], "m/s"),
    ],
)
def test_suffixes_and_units(take, texts, values, unit):
    text = "f\ty\n" + "".join(f"# a={value}; b=1\n1\t2\n" for value in texts)
    runs = take(text, "y")
    assert runs.input_names == ["f", f"a [{unit}]" if unit else "a"]
    assert runs.x[:, 1].tolist() == values


@pytest.mark.parametrize(
    ("text", "names", "x"),
    [
        ("w,y\n0,1\n1mm,2\n500um,3\n", ["w [mm]"], [[0], [1], [0.5]]),
        ("w [um],y\n7,1\n1mm,2\n", ["w [um]"], [[7], [1000]]),
        ("w;y\n1,5 mm;1\n2,25 mm;2\n", ["w [mm]"], [[1.5], [2.25]]),
        ("R,y\n470,1\n2.2k,2\n1Meg,3\n", ["R"], [[470], [2200], [1e6]]),
        ("V(in),C,y\n500m,1n,1\n1.5,2n,2\n", ["V(in)", "C"], [[0.5, 1e-9], [1.5, 2e-9]]),
        ("L,y\n1m,1\n2m,2\n", ["L [m]"], [[1], [2]]),
        ("L,C,y\n1m,1n,1\n2m,2n,2\n", ["L", "C"], [[1e-3, 1e-9], [2e-3, 2e-9]]),
        ("*,F,y\n1,2newton,1\n2,5mNewton,2\n3,1kN,3\n", ["F [newton]"], [[2], [0.005], [1e3]]),
        ("w,band,tag,y\n1,5G,1st,1\n2,5G,2nd,2\n", ["w"], [[1], [2]]),
        ("#;w;y\n0.1;5.0;1\n0.2;7.0;2\n0.3;6.0;2\n", ["w"], [[5], [7], [6]]),
        ("t y t\n1 5 1\n2 6 2\n", ["t"], [[1], [2]]),
        (".step r=10\n.step r=20\n.step r=50\nstep\ty\n1\t5\n3\t6\n", ["r"], [[10], [50]]),
        (
            "at,f,y\nw=1,1,2\nw=1,2,3\nw=2,1,4\nw=2,2,5\n",
            ["f", "w"],
            [[1, 1], [2, 1], [1, 2], [2, 2]],
        ),
    ],
)
def test_inputs_from_cells(take, text, names, x):
    runs = take(text, "y")
    assert (runs.input_names, runs.x.tolist()) == (names, x)


def test_names_that_are_frequencies_stay_names(take):
    assert take("w,1GHz,2GHz\n1,2,3\n", "*GHz").output_names == ["1GHz", "2GHz"]


def test_levels_that_are_written_with_units(save):
    sizes = {0: numbered("size", ["1mm", "2mm"])}
    points = select_points(read_table(save("size\n2mm\n1mm\n")), ["size"], sizes)
    assert [sizes[0].name_of(value) for value in points[:, 0]] == ["2mm", "1mm"]


def test_stacked_columns_share_a_unit(take):
    runs = take("t,F [N] - I='1A',F [mN] - I='2A'\n0,1,500\n", "F")
    assert (runs.input_names, runs.y.tolist()) == (["t", "I [A]"], [[1], [0.5]])


def test_a_pattern_of_outputs_picks_no_parameter(take):
    text = "f,CL\n# Chord=1\n1,2\n# Chord=2\n1,3\n"
    assert take(text, "C*").output_names == ["CL"]
    assert take(wide("f", "w={}"), "w*").output_names == ["w=1", "w=2", "w=4"]


def test_a_result_among_the_inputs_of_a_sweep_is_pointed_out(take):
    rows = "".join(f"{w},{f},{y},{y + f / 7}\n" for f, w, y in ROWS)
    assert "without S21, which may be results" in warnings_of(take(f"w,f,S11,S21\n{rows}", "S11"))


@pytest.mark.parametrize("again", ["FREQ / GHZ,GAIN", "Freq\u00a0/ GHz,gain"])
def test_a_retyped_header_is_the_same_header(take, again):
    runs = take(f"{again}\n1,2\n2,3\nFreq / GHz,gain\n3,4\n", "gain", "--inputs", "Freq")
    assert (runs.y.tolist(), warnings_of(runs)) == ([[2], [3], [4]], "")


def test_other_exports_of_a_study_serve_its_model(save, tmp_path, capsys):
    def export(*widths):
        names = [f"\"dB(S(1,1)) [] - w='{text}'\"" for text, _ in widths]
        rows = [["Freq [GHz]", *names], *([f, *(-w * f for _, w in widths)] for f in F)]
        return save("".join(",".join(map(str, row)) + "\n" for row in rows), f"{widths[0][0]}.csv")

    def run(*arguments):
        assert main(arguments) == 0
        return capsys.readouterr().out

    model, fine = str(tmp_path / "model.locum"), export(*((f"{w}mm", w) for w in (1, 2, 3, 4)))
    fitting = ("fit", fine, "--outputs", "dB*", "--sweep", "Freq", "-o", model)
    run(*fitting, "--method", "polynomial")
    for other in (export(("1500um", 1.5), ("2.5mm", 2.5)), export(("2500um", 2.5))):
        assert max(json.loads(run("validate", model, other, "--json"))["max_error"]) < 1e-6
    predicted = run("predict", model, save("w\n1500um\n")).splitlines()[1].split(",")
    assert list(map(float, predicted[:2])) == pytest.approx([1.5, -1.5])
    goal = ("--mask", "1GHz=:-1dB", "--bounds", "w=1mm:2500um", "--json")
    best = json.loads(run("minimize", model, *goal))
    assert (best["x"]["w [mm]"], best["fun"]) == pytest.approx((2.5, -1.5))


def test_a_coarse_table_is_converted_unless_it_has_gradients(save, levels):
    fine = "w,y\n1mm,1\n2mm,2\n"
    coarse, _ = levels(fine, "y", "--coarse", save("w,y\n500um,1\n2mm,2\n", "coarse.csv"))
    assert coarse.x.tolist() == [[0.5], [2]]
    with pytest.raises(ValueError, match="its gradients state no units"):
        levels(fine, "y", "--coarse", save("w,y,dy/dw\n500um,1,1\n2mm,2,1\n", "coarse.csv"))


def test_a_spice_suffix_always_multiplies():
    assert in_one_unit(["1m", "2m"], ".", spice=True) == ([1e-3, 2e-3], "")
    assert in_one_unit(["1K", "2K"], ".", spice=True) == ([1e3, 2e3], "")


def test_an_outer_parameter_holds_until_it_changes(take):
    runs = take("f,y\n# a=1\n# b=1\n0,1\n# b=2\n0,2\n# a=2\n# b=1\n0,3\n", "y")
    assert runs.x[:, 1:].tolist() == [[1, 1], [1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (blocks(lambda i, w: f"# metal={w}\n", "{f},{y}", "f,CL\n", "ABC"), "metal"),
        (
            blocks(lambda i, w: XFOIL.format(section=f"NACA {w}412", re=1), POLAR),
            "Calculated polar for",
        ),
        (blocks(lambda i, w: f'ZONE T="{w}"\n', "{f} {y}", "VARIABLES=f,CL\n", "ABC"), "zone"),
    ],
)
def test_words_that_tell_blocks_apart_are_a_category(take, text, name):
    (category,) = take(text, "CL").categories.values()
    assert (category.name, len(category.levels)) == (name, 3)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("f,y\n1,2\n2,3\n# heated to 300 K at last\n1,4\n2,5\n", "numbers on line 4 are not used"),
        ("f,y\n1,2\n# w=2\n1,4\n# w=3\n1,5\n", "w is not an input.*from line 2 have no value"),
        (".step r=1\n.step r=2\nf,y\n1,2\n2,3\n", "r is not an input.*only one of its values"),
        ("f,y\n# 0.5,10\n1,2\n2,3\n# 0.6,20\n1,4\n", "numbers on line 5 are not used"),
        ("# f y\n1 2\n2 3\n# u v\n1 4\n", "line 4: the header changes to u, v"),
        ("f,C [pF],y\n1,10p,2\n2,20p,3\n", "taken for text, as its units are unclear"),
        ("f,b,y\n1,2,3\nf,y\n2,3\n", "the last one lacks b"),
        ("f,y\n# w=1mm\n1,2\n# w=2kg\n2,3\n", "not numbers in one unit: 1mm, 2kg"),
        ("f,y\n# run=1\n1,2\n2,3\n# run=2\n1,4\n2,5\n", "run is taken to count the blocks"),
        ("f,y\n# took: 3 s\n1,2\n2,3\n# took: 4 s\n3,4\n4,5\n", "line 5 are not used"),
    ],
)
def test_a_changing_number_is_never_skipped_in_silence(take, text, warning):
    runs = take(text, "y", *["--inputs", "f"] * ("kg" in text))
    assert runs.input_names == ["f"]
    assert re.search(warning, warnings_of(runs))


@pytest.mark.parametrize(
    "text",
    [
        "# Mach=0.8, Re=1e6\nf,y\n1,2\n2,3\n",
        "f,y\n# f=1\n1,2\n# f=2\n2,3\n",
        "f,y\n1,2\n# 9,9\n# saved 2024-03-03 10:15\n2,3\n",
        "f,y\nf,[N]\n1,2\nf,y\nf,[N]\n2,3\n",
        "label,f,y\nw=1,1,2\nw=2,2,3\n",
        "f,y,note\n1,2,tol=3\n2,3,tol=4\n",
    ],
)
def test_what_adds_no_input(take, text):
    runs = take(text, "y")
    assert (runs.input_names, runs.y.tolist(), warnings_of(runs)) == (["f"], [[2], [3]], "")


@pytest.mark.filterwarnings("error")
def test_huge_outputs_still_show_a_category(take):
    text = "f,y\n# metal=tin\n1,1e300\n2,2e300\n# metal=zinc\n1,3e300\n2,4e300\n"
    assert take(text, "y").input_names == ["f", "metal"]


def test_a_constant_parameter_serves_where_a_model_needs_it(save, take):
    text = "#Parameters = {w=3mm; h=2}\nf,y\n1,2\n2,3\n"
    assert select_points(read_table(save(text)), ["f", "w [mm]"]).tolist() == [[1, 3], [2, 3]]
    assert take(text, "y", "--inputs", "w,f").x.tolist() == [[3, 1], [3, 2]]


@pytest.mark.parametrize(
    ("arguments", "shape"),
    [
        (["2"], (12, 1)),
        (["dB*", "--inputs", "1,w"], (12, 1)),
        (["2", "--inputs", "1"], (4, 1)),
        (["2,3,4"], (4, 3)),
        (["dB*", "--inputs", "Freq"], (4, 3)),
        (["dB(S(1,1)) [] - w='2mm'", "--inputs", "Freq"], (4, 1)),
    ],
)
def test_columns_of_designs_are_stacked_unless_they_are_picked(take, arguments, shape):
    assert take(STUDIES["HFSS, unquoted"][0], *arguments).y.shape == shape


def test_other_stacked_quantities_are_no_inputs(take):
    text = "f,a w=1,a w=2,b w=1,b w=2\n1,2,3,4,5\n2,6,7,8,9\n"
    assert take(text, "a").input_names == ["f", "w"]
    assert "same parameters" in warnings_of(take(text.replace("b w=2", "b h=2"), "a*"))


def test_columns_of_frequencies_are_already_responses(take):
    text = wide("w", "gain @ freq={}GHz")
    assert take(text, "gain*").y.shape == (4, 3)
    assert take(text, "gain*", "--sweep", "freq").output_names[2] == "gain_4000000000Hz"


def test_groups_follow_stacked_rows(save):
    path = save(STUDIES["HFSS, unquoted"][0])
    options = PARSER.parse_args(["fit", path, "-o", "-", "--outputs", "dB*", "--groups", "w"])
    (runs,) = read_levels(table := open_table(path, options), options)
    assert read_groups(table, group_columns(table, "w"), runs.rows) == [[w] for _, w, _ in ROWS]


def test_options_keep_commas_in_brackets(save):
    table = read_table(save("a,b\n1,2\n"))
    assert split_names("dB(S(1,1))*, x[1,2],b(", table) == ["dB(S(1,1))*", "x[1,2]", "b("]


def test_a_header_that_fits_is_left_alone(take):
    assert take("at (x,y),z\n1,2,3\n4,5,6\n", "z", "--inputs", "at (x,y)").x.shape == (2, 2)


def test_a_header_wider_than_its_rows(take):
    text = "run,span,lift,drag\n1,100,1\n2,200,4\n"
    with pytest.raises(ValueError, match="line 1 has 4 names, but no row has more than 3 cells"):
        take(text, "lift", "--inputs", "1")
    assert "4 names" in warnings_of(take(text, "2", "--inputs", "1"))
    assert "none for notes" in warnings_of(take("a,y,notes\n1,2\n3,4\n", "y"))


def test_rows_from_before_an_input_was_added_are_left_out(take):
    runs = take("a,y\n1,2\na,b,y\n2,3,4\n5,6,7\n", "y")
    assert runs.x.tolist() == [[2, 3], [5, 6]]
    assert "left out line 2, whose header lacks b" in warnings_of(runs)


def test_tables_of_different_outputs_in_one_file(take):
    text = "f,S11\n1,2\n2,3\nf,S21\n1,4\n2,5\n"
    for output, y in (("S11", [[2], [3]]), ("S21", [[4], [5]])):
        runs = take(text, output)
        assert (runs.input_names, runs.y.tolist()) == (["f"], y)
    text = f"# w=1\n{text}# w=2\n{text.replace('5', '6')}"
    assert take(text, "S*1", "--sweep", "f").y.tolist() == [[4, 5, 2, 3], [4, 6, 2, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f,y\n1,2\n2,3\nu,v\n1,2\n", "line 4: the header changes to u, v"),
        ("f,y\nmm,N\n1,2\nf,y\nm,N\n2,3\n", "line 5: f changes its unit, from mm to m"),
        ("f (m, in),y,z,note\n1,2,3,,a\n4,5,6,,b\n", "line 1 splits a name in its brackets"),
        ("f,y @ t=1,w=1,y @ t=1,w=2,note\n1,2,3,,,a\n", "splits a name in its parameters"),
        ("f,y\n1mm,2\n2kg,3\n", "line 2, column 1.*a unit of one kind"),
        ("f,y\n1mm,2\n2,3\n3mm,4\n", "line 2, column 1.*a unit of one kind"),
        ("f,y\n300K,2\n310,3\n", "line 2, column 1.*a unit of one kind"),
        ("f\ty\n1.000 GHz\t2,5\n1.500 GHz\t3\n", "decimal comma, but.*decimal point"),
        ("f [s],y\n1mm,2\n2mm,3\n", "line 2, column 1.*a unit of one kind"),
        ("f\ty\n1,250mm\t2\n1,500mm\t3\n", "may be a fraction or thousands"),
        ("# ,P1 - w [mW],P2 - y\nName,P1,P2\nDP 0,1,2\n# ,P1 - w [MW],P2 - y\nDP 1,2,3\n", "unit"),
        ("# f,g,h,y\n1,2,3\n", "line 1 does not have one name a column"),
        ("f,y\n1,2\nf,b,y\n1,2,3,4\n", "line 4: 4 cells, but the header on line 3 has 3"),
        ("# ,P1 - w [mm],P2 - y\nName,P1,P2\nDP 0,1,2\n# ,P1 - w [m],P2 - y\nDP 1,2,3\n", "unit"),
        ("VARIABLES=f,y\nZONE I=3, F=BLOCK\n1 2 3 4 5\n", "line 2: the zone has 5 values"),
        ("VARIABLES=f,y\nZONE I=3, VARSHARELIST=([1]=1)\n1 2 3\n", "line 2.*shared"),
        ("VARIABLES=f,g,y\n1 2\n3 4\n", "3 names, but no row has more than 2"),
    ],
)
def test_refusals_give_the_true_cause(take, text, message):
    with pytest.raises(ValueError, match=message):
        take(text, "y")


@pytest.mark.parametrize("outputs", ["S11", "2", "S*"])
@pytest.mark.parametrize("form", COMPLEX)
def test_complex_cells(take, form, outputs):
    runs = take(complex_table(form), outputs)
    assert (runs.input_names, runs.output_names) == (["w", "h"], ["S11"])
    assert_allclose(runs.y[:, 0], Z, rtol=1e-11)


def test_a_complex_column_is_no_input_and_keeps_the_numbering(take):
    runs = take(complex_table("COMSOL"), "3")
    assert (runs.input_names, runs.output_names) == (["w"], ["h"])
    with pytest.raises(ValueError, match=r"line 3, column 2.*'-0.75-1.5k' is not a number"):
        take(complex_table("COMSOL").replace("1.5i", "1.5k"), "S11")


def test_a_pattern_finds_real_and_complex_columns(take):
    assert take("w,Sdb,S11\n1,2,3+4i\n", "S*").output_names == ["Sdb", "re_S11", "im_S11"]


def test_an_accountants_negative_is_not_complex(take):
    with pytest.raises(ValueError, match="minus sign"):
        take("w\ty\n1\t3.5\n2\t(1,250.5)\n3\t4.5\n", "y")


def test_complex_cells_of_ngspice(take):
    rows = "".join(f"{i}\t{i + 1:.6e}\t{z.real:.6e},\t{z.imag:.6e}\t\n" for i, z in enumerate(Z))
    runs = take(f"{NGSPICE}Index   frequency       v(out)\n{'-' * 60}\n{rows}", "v(out)")
    assert (runs.input_names, runs.y[:, 0].tolist()) == (["frequency"], Z)


def test_complex_columns_of_designs(take):
    text = "f,S @ w=1,S @ w=2\n1,1+2i,3+4i\n2,5+6i,7+8i\n"
    for outputs in ("S", "S*"):
        runs = take(text, outputs, "--sweep", "f")
        assert runs.y.tolist() == [[1 + 2j, 5 + 6j], [3 + 4j, 7 + 8j]]


@pytest.mark.parametrize("program", ["CST", "HFSS, a column a design", "HFSS, a row a frequency"])
def test_a_sweep_becomes_a_response_a_design(take, program):
    text, outputs, (frequency, width) = STUDIES[program]
    assert any("--sweep" in note for note in take(text, outputs).notes)
    runs = take(text, outputs, "--sweep", frequency)
    assert (runs.input_names, runs.x[:, 0].tolist()) == ([width], list(W))
    assert_array_equal(runs.y, np.outer(W, F))
    assert spectrum_of(runs.output_names).frequencies.tolist() == [1e9 * f for f in F]


def test_a_sweep_in_any_order_with_several_outputs_and_gradients(take):
    rows = [f"{w},{f},{y},{-y},{y * y + f},{f}\n" for f, w, y in reversed(ROWS)]
    text = "w,t,y,z,other,dy/dw\n" + "".join(rows)
    runs = take(text, "y,z", "--sweep", "t")
    assert runs.input_names == take(text, "y", "--sweep", "t", "--inputs", "w").input_names == ["w"]
    assert_array_equal(runs.y, np.outer(W[::-1], [*F, *np.negative(F)]))
    assert_array_equal(runs.gradients[0, :, 0], [*F, *[np.nan] * 4])
    assert runs.output_names[1] == "y @ t 1.5"


def test_sweeps_that_do_not_match(take, save):
    text = long("f_MHz,w,y", "{f},{w},{y}")
    runs = take(text.replace("2.5,4,10.0\n", ""), "y", "--sweep", "1")
    assert "left out the designs from line 10" in warnings_of(runs)
    assert (runs.x.tolist(), runs.failed_x.tolist()) == ([[1], [2]], [[4]])
    with pytest.raises(ValueError, match="has 4 of the 5 values of f_MHz"):
        take(text.replace("2.5,4", "2.6,4"), "y", "--sweep", "1")
    with pytest.raises(ValueError, match="lines 2 and 14: one design has two results"):
        take(text + "1.0,1,7\n", "y", "--sweep", "1")
    coarse = save(text.replace("2.5,", "2.6,"), "coarse.csv")
    with pytest.raises(ValueError, match=r"coarse\.csv: its sweep differs.*2600000Hz"):
        take(text, "y", "--sweep", "1", "--coarse", coarse)


@pytest.mark.parametrize(
    ("name", "hertz"),
    [("Freq [GHz]", 1e9), ("f / kHz", 1e3), ("freq_mhz", 1e6), ("f (mHz)", 1e-3), ("f(Hz)", 1)],
)
def test_units_of_frequency(name, hertz):
    assert float(hertz_in(name)) == hertz


def test_frequency_scaling_and_masks_apply_to_a_sweep(save, tmp_path, capsys):
    def table(widths, shift):
        f = np.linspace(1, 2, 11)
        rows = [(w, a, 1 / (1 + 10 * (a * shift - 1.3 - 0.3 * w) ** 2)) for w in widths for a in f]
        return "w,Freq [GHz],gain\n" + "".join(f"{w},{a},{y}\n" for w, a, y in rows)

    fine = save(table(np.linspace(0, 1, 5), 1), "fine.csv")
    coarse = save(table(np.linspace(0, 1, 7), 1.04), "coarse.csv")
    path = str(tmp_path / "model.locum")
    for more in ([], ["--coarse", coarse]):
        assert main(["fit", fine, "--outputs", "gain", "--sweep", "Freq", "-o", path, *more]) == 0
        assert ("frequencies are scaled" in capsys.readouterr().err) == bool(more)
        with warnings.catch_warnings(action="ignore", category=locum.LocumWarning):
            best = locum.minimize(locum.load(path), mask=[(1.39e9, 1.41e9, 1, None)])
        assert best.x[0] == pytest.approx(1 / 3, abs=0.05)
