"""Install SEGA outside the checkout, and run it from there. Needs uv, and PyPI or a warm uv cache.

python -m tests.service.check_install wheel   # a wheel built here
python -m tests.service.check_install git     # the last commit, through a git URL
python -m tests.service.check_install image   # the Dockerfile's steps, then the compose file's services
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.service.compose import ROOT, read_dockerfile


def run(*command, **options):
    print("+", *command, flush=True)
    subprocess.run(command, check=True, **options)


def install(folder, requirement):
    run("uv", "venv", "--quiet", "--python", sys.executable, folder / "env", cwd=folder)
    run("uv", "pip", "install", "--quiet", "--compile-bytecode", "--python", folder / "env", requirement, cwd=folder)
    return folder / "env/bin"


def from_wheel(folder):
    run("uv", "build", "--quiet", "--wheel", "--out-dir", folder, cwd=ROOT)
    return install(folder, next(folder.glob("*.whl")))


def from_git(folder):
    return install(folder, f"git+{ROOT.as_uri()}")


def from_dockerfile(folder):
    """Follow the Dockerfile with /opt and /var moved into `folder`. Only the step that makes a user is left out."""
    env, place = dict(os.environ), folder
    for keyword, rest in read_dockerfile():
        text = rest.replace("/opt/", f"{folder}/opt/").replace("/var/", f"{folder}/var/")
        if keyword == "ENV":
            env |= dict(pair.replace("$PATH", env["PATH"]).split("=", 1) for pair in shlex.split(text))
        elif keyword == "WORKDIR":
            place = Path(text)
            place.mkdir(parents=True, exist_ok=True)
        elif keyword == "COPY" and not text.startswith("--from"):
            *sources, target = text.split()
            for source in sources:
                (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, place / target)
        elif keyword == "COPY":
            shutil.rmtree(folder / "opt/source")  # the second stage has no sources
        elif keyword == "FROM":
            env["PATH"] = os.pathsep.join([str(Path(sys.base_prefix, "bin")), os.environ["PATH"]])
            place = folder
        elif keyword == "RUN" and not text.startswith("useradd"):
            run(text, shell=True, cwd=place, env=env)
    again = subprocess.run(["python", "-m", "sega_worker.warm_up"], cwd=place, env=env, capture_output=True, text=True)
    assert (again.returncode, again.stderr) == (0, ""), f"The kernel cache did not hold: {again.stderr}"
    os.environ["NUMBA_CACHE_DIR"] = env["NUMBA_CACHE_DIR"]
    return folder / "opt/sega/bin"


def main(way):
    with tempfile.TemporaryDirectory(prefix="sega-install-") as folder:
        installed = {"wheel": from_wheel, "git": from_git, "image": from_dockerfile}[way](Path(folder))
        tests = ["tests/service/test_commands.py", *(["tests/service/test_cluster.py"] if way == "image" else [])]
        run(sys.executable, "-m", "pytest", "-q", *tests, cwd=ROOT, env=os.environ | {"TEST_INSTALLED_BIN": installed})


if __name__ == "__main__":
    if sys.argv[1:] not in (["wheel"], ["git"], ["image"]):
        sys.exit(__doc__)
    main(sys.argv[1])
