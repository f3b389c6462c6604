import os
import shutil

import pytest


@pytest.fixture(scope="session")
def with_conda(tmp_path_factory):
    """The variables of a user who has conda, and no checkout. All runs share their built environments."""
    if not shutil.which("conda"):
        pytest.fail("These tests need conda on the PATH.", pytrace=False)
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    variables.setdefault("SNAKEMAKE_CONDA_PREFIX", str(tmp_path_factory.mktemp("environments")))
    variables["no_proxy"] = ",".join(filter(None, ["127.0.0.1", os.environ.get("no_proxy")]))
    return variables
