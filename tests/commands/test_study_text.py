"""The paths that ``init`` writes."""

from pathlib import Path

from codaflow.commands.study_text import path_text


def test_a_path_is_relative_wherever_the_two_share_a_folder(tmp_path):
    study = tmp_path / "work/2024/hill/study.yaml"
    assert path_text(tmp_path / "data/sds", study) == '"../../../data/sds"'
    assert path_text(study.parent / "~sds", study) == '"./~sds"'
    assert path_text(Path("/another_disk/sds"), study) == '"/another_disk/sds"'


def test_a_link_beside_the_study_is_used(tmp_path):
    (tmp_path / "data").symlink_to("/another_disk")
    assert path_text(Path("/another_disk/sds"), tmp_path / "study.yaml") == '"data/sds"'
