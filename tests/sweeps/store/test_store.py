import json
import shutil
from pathlib import Path

import pytest

import sweeps
from sweeps.cli.process import execute
from sweeps.spec.reader import read_spec
from sweeps.store.writing import open_for_writing
from tests.platforms import posix_only
from tests.sweeps.processes import assert_same_map, chunk_files, stamps
from tests.tables import uniform_map

SPEC = uniform_map(45, 51)


def flip(path, position):
    content = bytearray(path.read_bytes())
    content[position] ^= 4
    path.write_bytes(content)


def test_damage_is_found_and_mended_and_nothing_else_is_touched():
    expected = sweeps.run(SPEC, "map.zarr").load()
    emptied, missing = chunk_files("map.zarr")[0], chunk_files("map.zarr", "switched")[1]
    flipped = chunk_files("map.zarr", "decision_time")[-1]
    emptied.write_bytes(b"")
    missing.unlink()
    flip(flipped, 100)
    flip(Path("map.zarr/v0/c/0"), 20)
    (litter := emptied.with_name("0.abc.partial")).touch()
    with pytest.raises(sweeps.RunError, match="sweep again"):
        sweeps.open_map("map.zarr")
    before = stamps("map.zarr")
    assert_same_map(sweeps.run(SPEC, "map.zarr"), expected)
    touched = {path.parts[3:] for path, stamp in stamps("map.zarr").items() if before.get(path) != stamp}
    assert touched == {path.parts[3:] for path in (emptied, missing, flipped)} | {("0",)}
    assert not litter.exists()


def test_another_spec_is_refused_with_the_keys_that_differ():
    sweeps.run(uniform_map(), "map.zarr")
    before = stamps("map.zarr")
    with pytest.raises(
        ValueError, match=r"reset\.v0\.num is 5 there and 6 here; solver\.dt is 0\.001 there and 0\.002 here"
    ):
        sweeps.run(uniform_map(6, dt=0.002), "map.zarr")
    assert stamps("map.zarr") == before


@pytest.mark.parametrize("name", ["notes.txt", "zarr.json"])
def test_what_is_not_ours_is_left_alone(name):
    Path("mine").mkdir()
    Path("mine", name).write_text('{"attributes": {}}')
    before = stamps(".")
    for target in ("mine", Path("mine", name)):
        with pytest.raises(ValueError, match=r"(not a store of qif-basins|or a zarr store).*another path"):
            sweeps.run(uniform_map(), target)
    assert stamps(".") == before


@posix_only  # Windows allows no ?, : or * in a name
@pytest.mark.parametrize("name", ["run#2.zarr", "run?x=1", "run;2", "run::2", "é ü/$HOME *[1].zarr", "~tilde"])
def test_a_path_means_what_it_says(name):
    Path("run").mkdir()
    Path("run/keep").touch()
    assert sweeps.run(uniform_map(), name).load().identical(sweeps.open_map(name).load())
    assert Path(name, "zarr.json").exists()
    assert [path.name for path in Path("run").iterdir()] == ["keep"]


def test_a_leading_tilde_is_the_home_folder_and_an_empty_folder_will_do(monkeypatch, tmp_path):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    Path("home/map").mkdir(0o750, parents=True)
    before = Path("home/map").stat()
    assert sweeps.run(uniform_map(), "~/map").identical(sweeps.open_map("home/map"))
    assert Path("home/map").stat()[:2] == before[:2]  # its mode and its inode


def test_a_newer_format_is_refused_by_name():
    sweeps.run(uniform_map(), "map.zarr")
    root = json.loads((path := Path("map.zarr/zarr.json")).read_text())
    root["attributes"]["format_version"] = 4
    path.write_text(json.dumps(root))
    for call in (lambda: sweeps.open_map("map.zarr"), lambda: sweeps.run(uniform_map(), "map.zarr")):
        with pytest.raises(ValueError, match="format_version 4"):
            call()


def test_a_late_task_writes_into_no_other_map(tmp_path):
    with open_for_writing(tmp_path / "map.zarr", read_spec(uniform_map()), (5, 7)) as store:
        shutil.rmtree("map.zarr")
    sweeps.run(uniform_map(dt=0.002), "map.zarr")
    with pytest.raises(sweeps.RunError, match="does not see the store"):
        store.write((slice(0, 5), slice(0, 7)), {})


def test_places_where_no_store_can_go():
    Path("file").touch()
    sweeps.run(uniform_map(), "map.zarr")
    for place, words in (("file/map", "is a file"), ("map.zarr/inner", "or a zarr store"), ("s3://bucket/map", "URL")):
        with pytest.raises(ValueError, match=words):
            sweeps.run(uniform_map(), place)


@pytest.mark.parametrize("file", ["v0/c/0", "switched/c/0/0", "attractor/zarr.json"])
def test_a_missing_file_is_noticed_or_harmless_and_restored(file, capsys):
    sweeps.run(uniform_map(), "map.zarr")
    content = Path("map.zarr", file).read_bytes()
    Path("map.zarr", file).unlink()
    if not file.endswith(".json"):
        assert execute(["info", "map.zarr"]) == execute(["export", "map.zarr", "-o", "map.csv"]) == 1
        assert f"{file.partition('/')[0]} is damaged" in capsys.readouterr().err
    sweeps.run(uniform_map(), "map.zarr")
    read = json.loads if file.endswith(".json") else bytes
    assert read(Path("map.zarr", file).read_bytes()) == read(content)


@pytest.mark.parametrize(
    ("old", "new"),
    [('"fill_value": 0,', '"fill_value": 1,'), ('"switched"', '"switchex"'), ("chunk_grid", "chunk_gric")],
)
def test_damaged_metadata_are_never_believed(old, new):
    sweeps.run(uniform_map(), "map.zarr")
    Path("map.zarr/zarr.json").write_text(Path("map.zarr/zarr.json").read_text().replace(old, new))
    for call in (lambda: sweeps.open_map("map.zarr"), lambda: sweeps.run(uniform_map(), "map.zarr")):
        with pytest.raises(sweeps.RunError, match=r"zarr\.json is damaged"):
            call()
