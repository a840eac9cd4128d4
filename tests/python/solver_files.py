"""One study as different programs write it: y = w·f, for three widths and four frequencies."""

import cmath
import io
import math

import numpy as np

W, F = (1, 2, 4), (1.0, 1.5, 2.0, 2.5)
ROWS = [[f, w, w * f] for w in W for f in F]


def blocks(title, row, top="", widths=W):
    """`title` is a function of the block's number and width, and `row` a format of f and y."""
    return top + "".join(
        title(i, width)
        + "".join(row.format(f=f, y=w * f, w=w, n=n) + "\n" for n, f in enumerate(F))
        for i, (w, width) in enumerate(zip(W, widths, strict=True), 1)
    )


def wide(first, name, delimiter=",", top=""):
    rows = [[first, *map(name.format, W)], *([f, *(w * f for w in W)] for f in F)]
    return top + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def long(header, row):
    return blocks(lambda i, w: "", row, header + "\n")


COMSOL = "% Model:    horn.mph\n% Version:  COMSOL 6.1.0.252\n% Date:     Mar 3 2024, 15:18\n"
XFOIL = """
       XFOIL         Version 6.99

 Calculated polar for: {section}

 1 1 Reynolds number fixed          Mach number fixed

 xtrf =   1.000 (top)        1.000 (bottom)
 Mach =   0.000     Re =     {re:.3f} e 1     Ncrit =   9.000  9.000

   alpha    CL        CD       CDp       CM     Top_Xtr  Bot_Xtr
  ------ -------- --------- --------- -------- -------- --------
"""
POLAR = "  {f:6.3f} {y:8.4f}   0.00556   0.00104  -0.0479   0.6493   0.6758"
NGSPICE = "\f      * filter\n      AC Analysis  Sun Mar  3 10:15:00  2024\n" + "-" * 60 + "\n"
WORKBENCH = (
    "# \n# 03/0{i}/2024 15:18:38\n# The parameters defined in the project are:\n# ,{meanings}\n#\n"
    "# The following header line defines the name of the columns by reference to the parameters.\n"
)

# name -> the text, --outputs, and the names of the inputs f and w
STUDIES = {
    "Tecplot, joined files": (
        blocks(lambda i, w: f'TITLE="t/c={w} x/c=3"\nVARIABLES=f,CL\nZONE I=4\n', "{f} {y}"),
        "CL",
        ["f", "t/c"],
    ),
    "Tecplot, data of the set": (
        blocks(lambda i, w: f'VARIABLES=f,CL\nDATASETAUXDATA w="{w}"\nZONE I=4\n', "{f} {y}"),
        "CL",
        ["f", "w"],
    ),
    "designs above the names": (wide("f", "gain", top=",w=1,w=2,w=4\n"), "gain", ["f", "w"]),
    "designs below the names": (wide("", "w={}", top="f,gain,gain,gain\n"), "gain", ["f", "w"]),
    "one name twice on a line": (
        blocks(lambda i, w: f"# in: T={w} V(a)=2, out: T=5\n", "{f},{y}", "f,gain\n"),
        "gain",
        ["f", "T"],
    ),
    "ADS, units in the cells": (
        long("freq\tw\tgain", "{f:.3f} GHz\t{w}mm\t{y}"),
        "gain",
        ["freq [GHz]", "w [mm]"],
    ),
    "Workbench, units in the cells": (
        long("f,w,stress", "{f} [Hz],{w} [mm],{y} [MPa]"),
        "stress",
        ["f [Hz]", "w [mm]"],
    ),
    "HFSS, a column of variations": (
        long("Variation,Freq [GHz],gain", "h='2mm' w='{w}mm',{f},{y}"),
        "gain",
        ["Freq [GHz]", "w [mm]"],
    ),
    "COMSOL, parameters with units": (
        COMSOL + wide("% x    ", "T (K) @ h=2 mm, w={} mm", " "),
        "T",
        ["x", "w [mm]"],
    ),
    "CST": (
        blocks(
            lambda i, w: (
                f"#Parameters = {{h=2; w={w}; Mesh Pass={i % 2}}}\n"
                f'#"Frequency / GHz"\t"S1,1 ({i}) [Magnitude]"\n#{"-" * 30}\n'
            ),
            "{f}\t{y}",
        ),
        "S1,1",
        ["Frequency / GHz", "w"],
    ),
    "CST with parameters in the names": (
        blocks(
            lambda i, w: f"\n     Frequency / GHz          S1,1 (w={w})/abs,dB\n{'-' * 50}\n",
            "{f:20} {y:25}",
        ),
        "2",
        ["Frequency / GHz", "w"],
    ),
    "CST with curve labels": (
        blocks(lambda i, w: f"Curvelabel = S1,1 (w={w})\n\nf / GHz     S1,1\n", " {f}     {y}"),
        "S1,1",
        ["f / GHz", "w"],
    ),
    "numbered cases": (
        blocks(lambda i, w: f"Case {i}: Mach={w}\n", "{f},{y}", "f,y\n"),
        "y",
        ["f", "Mach"],
    ),
    "COMSOL with numbered solutions": (wide("% x  ", "T (K) @ {0}: w={0}", " "), "T", ["x", "w"]),
    "LTspice": (
        blocks(
            lambda i, w: f"Step Information: C=2.2µ R={w}  (Run: {i}/3)\n",
            "{f:.15e}\t{y:.6e}",
            "time\tV(out)\n",
            ("1000m", "2", "0.004K"),
        ),
        "V(out)",
        ["time", "R"],
    ),
    "HFSS, a column a design": (
        wide('"Freq [GHz]"', "\"dB(S(1,1)) [] - $w='{}mm' Phi='0deg'\""),
        "dB(S(1,1))",
        ["Freq [GHz]", "$w [mm]"],
    ),
    "HFSS, unquoted": (
        wide("Freq [GHz]", "dB(S(1,1)) [] - w='{}mm'"),
        "dB*",
        ["Freq [GHz]", "w [mm]"],
    ),
    "HFSS, a row a frequency": (
        long('"Freq [GHz]","w [mm]","dB(S(1,1)) []"', "{f},{w},{y}"),
        "dB(S(1,1))",
        ["Freq [GHz]", "w [mm]"],
    ),
    "COMSOL data": (
        wide("% x      ", "T (K) @ t=0.1, w={}", " ", COMSOL + "% Dimension: 1\n% Nodes: 4\n"),
        "T",
        ["x", "w"],
    ),
    "COMSOL data as CSV": (
        wide("% x", "T (K) @ t=0.1, w={}", ",", "% Model,horn.mph\n% Nodes,4\n"),
        "T*",
        ["x", "w"],
    ),
    "COMSOL data from a spreadsheet": (wide("% x", "T @ t=0.1;w={}", ";"), "T", ["x", "w"]),
    "COMSOL table": (
        wide("% freq (GHz)", "w={} mm, Temperature (K)", "     ", COMSOL),
        "Temperature",
        ["freq (GHz)", "w [mm]"],
    ),
    "Cadence": (
        "".join(
            ",".join(row) + "\n"
            for row in [
                [f"/out (w={w}) {axis}" for w in W for axis in "XY"],
                *([str(value) for w in W for value in (f, w * f)] for f in F),
            ]
        ),
        "/out Y",
        ["/out X", "w"],
    ),
    "bare parameters as names": (wide("f", "w={}"), "value", ["f", "w"]),
    "Tecplot": (
        blocks(
            lambda i, w: (
                f'ZONE T="Mach={w}"\n STRANDID={i}, SOLUTIONTIME=0\n I=4, J=1, K=1, '
                "ZONETYPE=Ordered\n DATAPACKING=POINT\n DT=(SINGLE SINGLE )\n"
            ),
            " {f:.9E} {y:.9E}",
            'TITLE     = "Polar 2"\nVARIABLES = "alpha"\n"CL"\n',
        ),
        "CL",
        ["alpha", "Mach"],
    ),
    "Tecplot in blocks": (
        "variables = alpha, CL\n"
        + "".join(
            f'zone i=4 f=block\nAUXDATA Re="{w}"\n1 1.5 2\n2.5 {w} {w * 1.5}\n{w * 2} {w * 2.5}\n'
            for w in W
        ),
        "CL",
        ["alpha", "Re"],
    ),
    "Tecplot with elements": (
        'VARIABLES = "x" "p"\n'
        + "".join(
            f'ZONE T="Mach {w}", N=4, E=3, F=FEPOINT, ET=LINESEG\n'
            + "".join(f"{f} {w * f}\n" for f in F)
            + "1 2\n2 3\n3 4\n"
            for w in W
        ),
        "p",
        ["x", "Mach"],
    ),
    "SU2": (
        long('VARIABLES = \\\n"AoA"  ,  "Mach"  ,  "CL"\nZONE T= "Polar"', "{f},   {w},   {y}"),
        "CL",
        ["AoA", "Mach"],
    ),
    "Fluent report": (
        long('"cl-rfile"\n"aoa" "cl etc.."\n("aoa" "inlet speed" "cl")', "{f} {w} {y}"),
        "cl",
        ["aoa", "inlet speed"],
    ),
    "Fluent plot": (
        blocks(
            lambda i, w: ")\n" * (i > 1) + f'\n((xy/key/label "u={w}")\n',
            "{f}\t{y}",
            '(title "Static Pressure")\n(labels "Position" "Static Pressure")\n',
        )
        + ")\n",
        "Static Pressure",
        ["Position", "u"],
    ),
    "XFOIL": (
        blocks(lambda i, w: XFOIL.format(section="NACA 2412", re=w / 10), POLAR),
        "CL",
        ["alpha", "CD", "CDp", "CM", "Top_Xtr", "Bot_Xtr", "Re"],
    ),
    "OpenFOAM": (
        long("# Force\n# CofR : (0 0 0)\n#\n# Time    \t(total_x total_y)", "{f}   \t({w} {y})"),
        "total_y",
        ["Time", "total_x"],
    ),
    "ngspice": (
        blocks(
            lambda i, w: NGSPICE + f"Index   v-sweep    w      v(out)\n{'-' * 60}\n",
            "{n}\t{f:.6e}\t{w:.6e}\t{y:.6e}\t",
        ),
        "v(out)",
        ["v-sweep", "w"],
    ),
    "ADS": (
        blocks(lambda i, w: "\nfreq\tw\tdB(S(2,1))\n", "{f:.8E}\t{w:.8E}\t{y:.8E}"),
        "dB(S(2,1))",
        ["freq", "w"],
    ),
    "Aviary": (
        long("Mach Number (input), Altitude (ft, input), Thrust (lbf, output)", "{f}, {w}, {y}"),
        "Thrust (lbf, output)",
        ["Mach Number (input)", "Altitude (ft, input)"],
    ),
    "brackets among spaces": (long("f[1, 2] w y", "{f} {w} {y}"), "y", ["f[1, 2]", "w"]),
    "ports without quotes": (long("f,w,S2,1", "{f},{w},{y}"), "S2,1", ["f", "w"]),
    "Workbench": (
        WORKBENCH.format(i=1, meanings="P1 - f [Hz],P2 - w [mm]")
        + "Name,P1,P2\nDP 0,1,1\n"
        + WORKBENCH.format(i=2, meanings="P1 - f [Hz],P2 - w [mm],P3 - stress [MPa]")
        + long("Name,P1,P2,P3", "DP {w}{n},{f},{w},{y}"),
        "stress",
        ["P1", "P2"],
    ),
    "optiSLang": (long("#\tf\tw\ty", "{w}\t{f}\t{w}\t{y}"), "y", ["f", "w"]),
    "columns that change places": (
        "# f w y\n"
        + "".join(f"{f} {w} {y}\n" for f, w, y in ROWS[:5])
        + "# y f w\n"
        + "".join(f"{y} {f} {w}\n" for f, w, y in ROWS[5:]),
        "y",
        ["f", "w"],
    ),
    "gnuplot": (
        blocks(lambda i, w: f"\n\n# at angle of attack = {w} deg\n", "{f} {y}", "# x y\n"),
        "y",
        ["x", "angle of attack [deg]"],
    ),
    "no header": (blocks(lambda i, w: f"w={w} h=2\n", "{f} {y}"), "2", ["column1", "w"]),
    "parameters in cells": (
        blocks(lambda i, w: f"w={w},h=2\n", "{f},{y}", "f,y\n"),
        "y",
        ["f", "w"],
    ),
    "labels": (blocks(lambda i, w: f"Mach,{w}\nf,y\n", "{f},{y}"), "y", ["f", "Mach"]),
    "labels in comments": (
        blocks(lambda i, w: f"# Width: {w} mm\n", "{f} {y}", "# f y\n"),
        "y",
        ["f", "Width [mm]"],
    ),
}


def polar(z):
    return abs(z), math.degrees(cmath.phase(z))


# name -> the delimiter, and how a complex number is written
COMPLEX = {
    "COMSOL": (",", lambda z: f"{z.real}{z.imag:+}i" if z.imag else f"{z.real}"),
    "COMSOL text": ("    ", lambda z: f"{z.real:E}{z.imag:+E}i"),
    "NumPy": (" ", str),
    "MATLAB": ("   ", lambda z: f"{z.real} {'+-'[z.imag < 0]} {abs(z.imag)}i"),
    "ADS": ("\t", lambda z: f"{z.real} {'+-'[z.imag < 0]} j{abs(z.imag)}"),
    "ADS polar": ("\t", lambda z: "{:.12f} / {:.12f}".format(*polar(z))),
    "LTspice": ("\t", lambda z: f"{z.real:.15e},{z.imag:.15e}"),
    "LTspice polar": ("\t", lambda z: f"({20 * math.log10(abs(z)):.15e}dB,{polar(z)[1]:.15e}°)"),
    "Fortran": ("  ", lambda z: f"( {z.real:.8E}, {z.imag:.8E})"),
    "C++": (",", lambda z: f"({z.real:g},{z.imag:g})"),
    "decimal commas": (";", lambda z: f"{z.real}{z.imag:+}i".replace(".", ",")),
}
Z = [0.5 + 0.25j, -0.75 - 1.5j, 2 + 0j, 0.125 - 3j]


def complex_table(form):
    delimiter, write = COMPLEX[form]
    rows = [["w", "S11", "h"], *([str(w), write(z), str(w * w)] for w, z in enumerate(Z, 2))]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def columns():
    return dict(zip("fwy", np.array(ROWS).T, strict=True))


def matlab(variables, **options):
    from scipy.io import savemat

    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def hdf5(arrays, *, as_matlab=False):
    import h5py

    with h5py.File(file := io.BytesIO(), "w", userblock_size=512 * as_matlab) as root:
        for name, array in arrays.items():
            root[name] = np.atleast_2d(array.T) if as_matlab else array
            if as_matlab:
                root[name].attrs["MATLAB_class"] = np.bytes_("double")
    return file.getvalue()


def parquet(arrays):
    import pyarrow
    import pyarrow.parquet

    pyarrow.parquet.write_table(pyarrow.table(arrays), file := io.BytesIO())
    return file.getvalue()


def workbook(rows):
    """As XlsxWriter saves it. A pair is a formula and its result."""
    import xlsxwriter

    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(i, j, cell[0], None, cell[1])
                else:
                    sheet.write(i, j, cell)
    return file.getvalue()
