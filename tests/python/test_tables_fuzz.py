"""The first cases of the fuzzer of tables."""

import pytest

for module in ("h5py", "pyarrow", "xlsxwriter", "openpyxl"):
    pytest.importorskip(module)

from table_fuzzer import run_case  # noqa: E402


def test_damaged_tables_are_read_or_refused(tmp_path):
    assert {run_case(seed, tmp_path) for seed in range(120)} == {True, False}
