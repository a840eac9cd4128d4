import pytest

pytest.importorskip("openaerostruct", reason="it needs the aero extra")


def test_the_wing_loses_drag_at_its_lift(tmp_path, monkeypatch):
    import wing_drag

    monkeypatch.chdir(tmp_path)
    curves = wing_drag.main(["wing.png", "--budget", "25"])
    assert curves["Locum"][-1] <= 1.002 * curves["SLSQP"][-1]
    assert (tmp_path / "wing.png").stat().st_size > 10_000
