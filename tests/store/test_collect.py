"""A sweep, as one DataFrame."""

import pandas as pd
import pytest

from diracfem.paper.output import Run, collect
from diracfem.store.origin import OUT_VARIABLE
from diracfem.store.project import PROJECT
from diracfem.store.record import Record
from habits import write_notebook


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(OUT_VARIABLE)
    write_notebook(tmp_path / "mine.ipynb", "Z = 1; sizes = [1]; options = {}")
    return tmp_path


def store(table, part="", name="mine", **values):
    Run(name, values).save(pd.DataFrame(table), part)


def test_each_parameter_is_a_column():
    store({"E": [0.123456789012345, 2]}, Z=1, sizes=[1], options={})
    store({"E": [3], "extra": [4]}, Z=2, sizes=[1, 2], options={"a": [1]})
    store({"x": [5]}, "part", Z=3)
    store({"E": [6]}, name="mine_other")
    runs = collect("mine")
    assert list(runs) == ["Z", "sizes", "options", "E", "extra", "folder"]
    assert runs["E"].tolist() == [0.123456789012345, 2, 3] and runs["Z"].dtype.kind == "i"
    sizes = runs.groupby(["sizes", "options"]).size().to_dict()
    assert sizes == {((1,), "{}"): 2, ((1, 2), '{"a": [1]}'): 1}
    assert runs["folder"][0] == "." and runs["folder"][2].startswith("scratch/mine-Z=2")
    assert collect("mine", "part")[["Z", "x"]].to_numpy().tolist() == [[3, 5]]
    with pytest.raises(ValueError, match=r"no run of mine has written data/mine_other\.csv"):
        collect("mine", "other")


def test_a_parameter_with_the_name_of_a_column():
    store({"Z": [7], "folder": ["a"]}, Z=1)
    assert collect("mine").to_dict("records") == [
        {"Z_parameter": 1, "Z": 7, "folder": "a", "folder_of_run": "."}
    ]


def test_a_parameter_that_a_run_lacks():
    store({"E": [1]}, Z=1)
    store({"E": [2]}, Z=2, sizes=[3])
    assert collect("mine")["sizes"].isna().tolist() == [True, False]
    store({"E": [1]}, name="table6", Z=92)
    assert collect("table6")[["Z", "kappa"]].to_numpy().tolist() == [[92, -2]]


def test_a_repeat_appears_once_and_other_numbers_are_told():
    for value in (1, 2, 1):
        store({"E": [value]}, Z=1)
    with pytest.warns(UserWarning, match=r"'\.', 'scratch/mine-kept-\w+'\] have the same param"):
        assert collect("mine")["E"].tolist() == [1, 2]


def test_a_table_of_version_0_1_that_has_no_record(folder):
    store({"E": [1]}, name="other")
    (folder / "data/mine.csv").write_text("E\n2\n")
    assert collect("mine").to_dict("records") == [{"E": 2, "folder": "."}]


@pytest.mark.parametrize("text", ["n;E\n1;2,5\n", "n\tE\n1\t2.5\n", "n,E\n1,2,5\n7,2,5\n2,3,5\n"])
def test_a_table_that_a_spreadsheet_saved_in_its_own_way_is_refused(text, folder):
    store({"n": [1], "E": [2.5]}, Z=1)
    (folder / "data/mine.csv").write_text(text)
    with pytest.raises(ValueError, match="is not separated by commas"):
        collect("mine")


def test_the_default_root_is_that_of_a_run(folder, monkeypatch):
    monkeypatch.setenv(OUT_VARIABLE, "sweep")
    store({"E": [1]}, Z=5)
    assert collect("mine").equals(collect("mine", root=str(folder / "sweep")))
    with pytest.raises(ValueError, match="give the results folder as root"):
        collect("mine", root="elsewhere")
    assert not (folder / "elsewhere").exists()


def test_every_table_of_the_project(checkout):
    for path in checkout.glob("data/runs/*.json"):
        record = Record.read(PROJECT, path.stem)
        for file in (file for file in record.files if file.endswith(".csv")):
            part = file.removeprefix(f"data/{record.name}").removesuffix(".csv")[1:]
            runs, table = collect(record.name, part, checkout), pd.read_csv(checkout / file)
            pd.testing.assert_frame_equal(runs[list(table)], table, rtol=1e-12)
            assert runs.shape[1] == len(record.parameters) + table.shape[1] + 1
