import json
import os
import subprocess
import sys
import zipfile

import pytest

from tests.shared import ROOT
from tests.support.servers import clean_environment


@pytest.mark.slow
def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    # Without the site module no .pth file is read, so the checkout cannot stand in for a file that the wheel lacks.
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    environment = clean_environment() | {"PYTHONPATH": os.pathsep.join([str(site), *libraries])}

    def python(*words):
        command = [sys.executable, "-S", *words]
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True).stdout

    assert json.loads(python("-m", "hubmarket", "init", "--json"))["api_key"]
    assert python("-c", "import api.server as s; s.app_from_environment(); print(s.__file__)").startswith(str(site))
