"""Whatever a release offered, every later version offers too. It may offer more."""

import copy
import shutil

import pytest

import dfoa
import harness
from tests.released import surface
from tests.released.tours import RELEASES
from tests.support import ROOT

_BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def lost(then, now, place=""):
    """What the nested dictionaries and lists of `now` lack or have changed."""
    if isinstance(then, list):
        return [f"{place} {item}" for item in then if item not in now]
    if not isinstance(then, dict):
        return [] if then == now else [f"{place} was {then!r} and is {now!r}"]
    gone = [f"{place} {key}" for key in then if key not in now]
    return gone + [
        loss for key in then if key in now for loss in lost(then[key], now[key], f"{place} {key}")
    ]


def broken_names(then, now):
    kept = [name for name in then if name in now and then[name] is not None]
    changed = [name for name in kept if not _takes_the_same_calls(then[name], now[name])]
    return [name for name in then if name not in now] + changed


def _takes_the_same_calls(then, now):
    if now is None:
        return False
    by_name = {each["name"]: each for each in now}
    old_order, new_order = (
        [each["name"] for each in arguments if each["kind"] in _BY_POSITION]
        for arguments in (then, now)
    )
    if new_order[: len(old_order)] != old_order:
        return False
    for old in then:
        new = by_name.pop(old["name"], None)
        if new is None or old["default"] not in (None, new["default"]):
            return False
        if new["kind"] not in (old["kind"], "POSITIONAL_OR_KEYWORD"):
            return False
    return all(new["default"] or new["kind"].startswith("VAR") for new in by_name.values())


def broken_commands(then, now):
    broken = lost(*({name: each["flags"] for name, each in c.items()} for c in (then, now)))
    for name in then.keys() & now.keys():
        old, new = then[name]["arguments"], now[name]["arguments"]
        is_more_demanding = any(required for _, required in new[len(old) :]) or any(
            new_count not in (old_count, -1) or is_required > was_required
            for (old_count, was_required), (new_count, is_required) in zip(old, new, strict=False)
        )
        if len(new) < len(old) or is_more_demanding:
            broken.append(f"{name} arguments")
        broken += lost(now[name]["required"], then[name]["required"], f"{name} now requires")
    return broken


def test_public_names_keep_their_members_and_arguments(released):
    assert broken_names(released["names"], surface.names()) == []


def test_solvers_keep_their_parameters_and_within_a_revision_their_defaults(released):
    now = surface.solvers()
    assert lost({name: list(params) for name, params in released["solvers"].items()}, now) == []
    for name, defaults in released["solvers"].items():
        is_revised = dfoa.get_solver(name).revision != released["seeded_tours"][name]["revision"]
        assert is_revised or lost(defaults, now[name]) == []


def test_commands_keep_their_flags_and_arguments(released):
    assert broken_commands(released["commands"], surface.commands()) == []


@pytest.mark.slow
def test_json_keeps_its_keys(released):
    assert lost(released["json_keys"], surface.json_keys()) == []


@pytest.mark.slow
def test_the_dashboard_keeps_its_routes(released):
    assert lost(released["routes"], surface.routes()) == []


@pytest.fixture(scope="module")
def written_columns(tmp_path_factory):
    """This folder's journal has runs, logs and revisions, so those files are written anew."""
    folder = tmp_path_factory.mktemp("columns") / "rewritten"
    shutil.copytree(ROOT / "tests/harness/format_2/results", folder)
    copied = {file.name: file.stat().st_mtime_ns for file in folder.iterdir()}
    harness.rebuild(folder)
    return {
        name: columns
        for name, columns in surface.columns(folder).items()
        if (folder / name).stat().st_mtime_ns != copied.get(name)
    }


def test_parquet_files_keep_their_columns(released, written_columns):
    assert lost(released["columns"], written_columns) == []


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("dfoa.read", lambda names: names.pop("dfoa.read")),
        ("dfoa.Result.tour", lambda names: names.pop("dfoa.Result.tour")),
        ("dfoa.solve", lambda names: names["dfoa.solve"].pop()),
        ("dfoa.solve", lambda names: names["dfoa.solve"].reverse()),
        ("dfoa.solve", lambda names: names["dfoa.solve"][2].update(default="1")),
        ("dfoa.solve", lambda names: names["dfoa.solve"][3].update(kind="KEYWORD_ONLY")),
        (
            "harness.run",
            lambda names: names["harness.run"].append(
                {"name": "new", "kind": "KEYWORD_ONLY", "default": None}
            ),
        ),
    ],
)
def test_the_guard_sees_a_broken_name(name, damage):
    then = surface.names()
    damage(now := copy.deepcopy(then))
    assert broken_names(then, now) == [name]


@pytest.mark.parametrize(
    "damage",
    [
        lambda commands: commands.pop("dfoa jobs stop"),
        lambda commands: commands["dfoa run"]["flags"].pop("--reps"),
        lambda commands: commands["dfoa run"]["flags"].update({"--open": 1}),
        lambda commands: commands["dfoa run"]["required"].append("--out"),
        lambda commands: commands["dfoa verify"]["arguments"].pop(),
    ],
)
def test_the_guard_sees_a_broken_command(damage):
    then = surface.commands()
    damage(now := copy.deepcopy(then))
    assert len(broken_commands(then, now)) == 1
