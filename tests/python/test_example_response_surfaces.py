"""The example of Krishnamurthy's two studies reaches the paper's conclusions."""

import pytest

pytest.importorskip("skfem")
import response_surfaces


def test_local_methods_converge_and_global_least_squares_does_not():
    study = response_surfaces.two_variable_study()
    assert study[41]["cubic + polynomial"] == pytest.approx(0.63, abs=0.011)
    for name in ("wu_c2", "kriging", "moving least squares"):
        assert study[41][name] < min(2, study[13][name] / 4)
    assert study[41]["global least squares"] > 10


def test_a_polynomial_helps_the_wing(capsys):
    response_surfaces.main(["--levels", "5", "--checks", "10"])
    lines = capsys.readouterr().out.partition("Wing")[2].splitlines()[1:]
    errors = {name: float(value) for name, value in (line.rsplit(maxsplit=1) for line in lines)}
    assert errors["points"] == 97
    assert errors["cubic + polynomial"] < errors["cubic"]
    assert errors["cubic + polynomial"] < errors["global least squares"]
