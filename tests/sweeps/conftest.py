import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from brianeeg.engine.compiler import find_compiler

SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MpiDefault=none
ReturnToService=2
StateSaveLocation={home}
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture(scope="session")
def fit_file(tmp_path_factory):
    """Four small fits of one shape."""
    if find_compiler() is None:
        pytest.skip("needs a C++ compiler")
    path = tmp_path_factory.mktemp("task") / "fits.toml"
    path.write_text(
        'task = "fit"\neeg = "sample:matplotlib"\nn_neurons = 200\nduration = "500 ms"\n'
        "[grid]\nrewiring_between = [0.1, 0.4]\nseed = [1, 2]\n"
    )
    return path


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return found


@pytest.fixture(name="wait_for", scope="session")
def _wait_for():
    return wait_for


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture(scope="module")
def slurm():
    """A SLURM of one node on loopback, with its own configuration and key."""
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    programs = {name: shutil.which(name, path=path) for name in ("munged", "slurmctld", "slurmd")}
    if not all(programs.values()) or not shutil.which("sbatch"):
        pytest.skip("needs SLURM, which `make check-all` installs")
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # a socket's path is short
        home.chmod(0o755)
        (home / "spool").mkdir()
        (home / "munge.key").write_bytes(os.urandom(128))
        (home / "munge.key").chmod(0o400)
        values = {"host": socket.gethostname().partition(".")[0], "user": getpass.getuser()}
        text = SLURM_CONF.format(home=home, ports=(free_port(), free_port()), **values)
        (home / "slurm.conf").write_text(text)
        stack.enter_context(pytest.MonkeyPatch.context()).setenv(
            "SLURM_CONF", str(home / "slurm.conf")
        )

        def start(name, *arguments):
            log = stack.enter_context((home / f"{name}.out").open("w"))
            process = subprocess.Popen([programs[name], *arguments], stdout=log, stderr=log)
            stack.enter_context(process)
            stack.callback(process.terminate)

        files = (f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed", "log"))
        start("munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)
        wait_for((home / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: "idle" in subprocess.getoutput("sinfo --noheader"), 60)
        yield
        wait_for(lambda: not subprocess.getoutput("squeue --noheader"), 60)
