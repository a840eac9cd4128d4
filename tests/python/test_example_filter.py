import filter_design


def test_the_fine_solver_confirms_the_design(tmp_path):
    picture = tmp_path / "filter.png"
    assert filter_design.main([str(picture), "--coarse", "150", "--fine", "12"]) < 0
    assert picture.stat().st_size > 10_000
