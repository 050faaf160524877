"""What the deployment files can show without installing. tests/install/ does the rest."""

import re
import subprocess
import tomllib

import pytest

from tests.support.environment import ROOT

DEPLOY = ROOT / "deploy"


def refusal(folder, script, *arguments):
    done = subprocess.run(["bash", DEPLOY / script, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 2
    assert not list(folder.iterdir())
    return done.stderr


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["gasledger"], "not a checkout"),
        (["missing.whl"], "not a checkout"),
        (["."], "not a checkout"),
        (["a.whl", "b.whl"], "one source"),
        (["--rollback", "a.whl"], "takes no source"),
        (["--force"], "no option --force"),
        (["--root"], "folder that exists"),
    ],
)
def test_the_installer_refuses_bad_arguments_before_it_writes(tmp_path, arguments, words):
    assert words in refusal(tmp_path, "install", "--root", tmp_path, *arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["armhf", "out"], "x86-64 or arm64"),
        (["--debian", "11", "arm64", "out"], "12 or 13"),
        (["--debian"], "usage"),
        (["arm64"], "usage"),
        (["arm64", "."], "name a new folder"),
    ],
)
def test_bundle_refuses_bad_arguments_before_it_writes(tmp_path, arguments, words):
    assert words in refusal(tmp_path, "bundle", *arguments)


def test_the_containers_build_is_given_all_that_the_wheel_needs_and_no_more():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    admitted = re.findall(r"^!(.+)", (DEPLOY / "Containerfile.dockerignore").read_text(), re.MULTILINE)
    assert set(admitted) == {"pyproject.toml", project["project"]["readme"], *packages}


def test_the_compose_file_mounts_only_shipped_files_and_the_sites_own():
    mounted = re.findall(r"- \./([^:]+):", (DEPLOY / "compose.yaml").read_text())
    absent = [path for path in mounted if not (DEPLOY / path).is_file()]
    assert absent == ["site/gasledger", "site/gasledger.passwd"]
