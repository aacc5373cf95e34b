import os
import subprocess
import sys

import pytest

from sunwarden.ontology.farm import EXAMPLE_FARM


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("ascii", "Zoe's ?"), ("latin-1", "Zoë's ?"), ("utf-8", "Zoë\u2019s \u592a")],
)
def test_a_terminal_gets_the_nearest_characters_that_it_has(tmp_path, encoding, shown):
    folder = tmp_path / "Zoë\u2019s \u592a"
    done = subprocess.run(
        [sys.executable, "-c", "from sunwarden.cli import main; main()", "init", folder],
        env=os.environ | {"PYTHONIOENCODING": encoding},
        capture_output=True,
        check=True,
    )
    assert f"{shown}/{EXAMPLE_FARM.name}" in done.stdout.decode(encoding)
