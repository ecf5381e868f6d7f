from harness import store
from tests.harness.made_up import runs_of, stored


def test_ids_that_begin_alike_are_told_apart(tmp_path):
    ids = ["0" * 9 + "b", "0" * 9 + "a", "0" * 8 + "1c", "0" * 7 + "1", "f" * 9 + "1", "f" * 10]
    runs = runs_of({"s": range(101, 107)})
    stored(tmp_path, [run | {"run_id": each} for run, each in zip(runs, ids, strict=True)])
    results = store.Results.read(store.Location(tmp_path))
    absent = ["", "0" * 8, "0" * 9 + "c", "f" * 11, "g"]
    assert results.rows_of(ids + absent).tolist() == [*range(6), *[-1] * 5]
    assert results.without(ids[1:2]).rows_of(ids).tolist() == [0, -1, 1, 2, 3, 4]
