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
from brianeeg.sweeps import Sweep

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
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MaxArraySize=5
MpiDefault=none
ReturnToService=2
StateSaveLocation={home}
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES State=UP
PartitionName=brief Nodes=ALL MaxTime=20 State=UP
"""

# A task that simulates nothing. It notes each start in a diary, and waits while it is held.
NAP = """
import os, signal, time
from pathlib import Path
from brianeeg.tasks import Cost, Findings, Task

class Nap(Task):
    home: str
    factor: int = 1
    seconds: float = 1
    megabytes: int = 0

    def compute(self, seed, engine):
        home = Path(self.home)
        with (home / "diary").open("a") as diary:
            diary.write(f"{seed}\\n")
        if (home / f"crash-{seed}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if (home / f"fail-{seed}").exists():
            raise ValueError("no luck")
        ballast = b"x" * self.megabytes * 10**6
        while (home / f"hold-{seed}").exists():
            time.sleep(0.05)
        return Findings({"value": self.factor * seed + 0 * len(ballast)})

    def estimate(self):
        return Cost(0, 0, analysis=self.seconds)
"""


class Project:
    """A user's folder with that task, and a task file for it."""

    def __init__(self, home):
        self.home, self.file, self.out = home, home / "naps.toml", home / "out"
        self.code = home / "nap.py"
        self.code.write_text(NAP)

    def write(self, seeds, settings="", cluster=None):
        text = f"task = 'nap.py:Nap'\nhome = '{self.home}'\n{settings}\ngrid.seed = {list(seeds)}\n"
        self.file.write_text(text + ("" if cluster is None else f"[cluster]\n{cluster}\n"))
        return Sweep.read(self.file)

    def started(self):
        """The seeds of all jobs that have started, as often as they did."""
        diary = self.home / "diary"
        return sorted(map(int, diary.read_text().split())) if diary.exists() else []

    def states(self):
        return Sweep.status(self.out)["status"].tolist()

    def causes(self):
        return Sweep.status(self.out)["error"].tolist()


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="session", autouse=True)
def _no_other_slurm(tmp_path_factory):
    """Without a configuration, SLURM's commands would look for the site's controller."""
    (empty := tmp_path_factory.mktemp("slurm") / "slurm.conf").touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLURM_CONF", str(empty))
        yield


@pytest.fixture
def loopback(tmp_path_factory, monkeypatch):
    """Dask finds its own address by a route to the internet. Here and in workers, it does not."""
    utils = pytest.importorskip("distributed.utils", reason="needs the extra cluster")
    pytest.importorskip("dask_jobqueue", reason="needs the extra cluster")
    monkeypatch.setattr(utils, "_get_ip", lambda *_, **__: "127.0.0.1")
    (folder := tmp_path_factory.mktemp("site")).joinpath("sitecustomize.py").write_text(
        "import distributed.utils\ndistributed.utils._get_ip = lambda *_, **__: '127.0.0.1'\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    return (
        'scheduler_options.host = "127.0.0.1"\nnanny = false\n'
        'worker_extra_args = ["--host", "127.0.0.1", "--no-dashboard"]\n'
    )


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


def wait_for(condition, seconds=120, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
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
        wait_for(lambda: "idle" in subprocess.getoutput("sinfo --noheader"), 60, 0.2)
        yield
        subprocess.run(["scancel", "--me"], check=True)  # what a failed test left on this SLURM
        wait_for(lambda: not subprocess.getoutput("squeue --noheader"), 60, 0.2)
