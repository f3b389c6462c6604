"""A Slurm of two nodes on loopback, from Debian's munge, slurmctld and slurmd, for the length of a test.

The executor drops SLURM_CONF from a job's environment, so the configuration has to be at Slurm's default
place, and this needs root. All else is in a temporary folder, munge's key and socket too.
"""

import ctypes
import fcntl
import ipaddress
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

CONFIGURATION = "etc/slurm/slurm.conf"
ELSEWHERE = ("etc/slurm-llnl/slurm.conf", "usr/local/etc/slurm.conf", "run/slurm/conf/slurm.conf")
MARK = "# Written by codaflow's cluster test, which removes it when it ends.\n"
PACKAGES = "munge slurmctld slurmd slurm-client"
NODES = ("first", "second")
_PR_SET_PDEATHSIG = 1

SETTINGS = """\
ClusterName=codaflow
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=task=1
JobAcctGatherParams=OverMemoryKill
MpiDefault=none
MailProg=/bin/true
MinJobAge=43200
KillWait=2
MessageTimeout=60
ReturnToService=2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=DEFAULT CPUs=2 RealMemory=16000
NodeName=first NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]}
NodeName=second NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]}
PartitionName=main Nodes=first,second Default=YES MaxTime=INFINITE State=UP LLN=YES
"""


class Refusal(Exception):
    """This machine is not one to start a Slurm on."""


@contextmanager
def configuration(text, root=Path("/"), environment=os.environ):
    """The file, for a while. Only one that a killed test has left behind is ever replaced."""
    file = root / CONFIGURATION
    found = [name for name in ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JOB_ID") if name in environment]
    found += [root / path for path in ELSEWHERE if os.path.lexists(root / path)]
    if file.is_symlink() or (file.exists() and not file.read_bytes().startswith(MARK.encode())):
        found.append(file)
    if found:
        raise Refusal(f"This machine already has a Slurm configuration ({found[0]}), so it is left alone.")
    with ExitStack() as stack:
        stack.callback(os.close, folder := os.open(file.parent, os.O_RDONLY))
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refusal("Another cluster test is running on this machine. Wait for it.") from None
        stack.callback(file.unlink, missing_ok=True)
        file.write_text(MARK + text)
        yield


class Cluster:
    """``ids`` are the process ids of its daemons, by program or node."""

    def __init__(self, folder, stack):
        self.ids, self._folder, self._stack = {}, folder, stack

    def start(self, name, *command):
        self.ids[name] = self._stack.enter_context(_daemon(command, self._folder / f"{name}.log"))

    def start_node(self, node):
        self.start(node, "slurmd", "-D", "-N", node)

    def lose(self, node):
        """Kill its daemon, and do at once what the controller does after SlurmdTimeout."""
        os.kill(self.ids[node], signal.SIGKILL)
        slurm("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=lost")

    def wait_until_idle(self):
        wait_for(lambda: _node_states() == ["idle"] * len(NODES), "idle nodes", 90)


@contextmanager
def running_slurm():
    _check_machine()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-", dir="/tmp")))
        folder.chmod(0o755)  # munge wants its socket within everyone's reach
        host = socket.gethostname().partition(".")[0]
        stack.enter_context(configuration(SETTINGS.format(host=host, folder=folder, ports=_free_ports())))
        (folder / "munge.key").touch(mode=0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        files = (f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed"))
        munge = ["munged", "--foreground", f"--socket={folder}/munge.socket", *files]
        cluster = Cluster(folder, stack.enter_context(ExitStack()))
        try:
            cluster.start("munged", *munge)
            wait_for((folder / "munge.socket").exists, "munge's socket", 30)
            cluster.start("slurmctld", "slurmctld", "-D", "-c")
            for node in NODES:
                cluster.start_node(node)
            cluster.wait_until_idle()
        except TimeoutError as error:
            error.add_note("\n".join(log.read_text() for log in folder.glob("*.log")))
            raise
        stack.callback(empty_queue)
        yield cluster


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def empty_queue():
    """Slurm's steps would outlive its daemons."""
    if jobs := slurm("squeue", "--noheader", "--format=%i").split():
        slurm("scancel", "--quiet", *jobs)
        wait_for(lambda: not slurm("squeue", "--noheader"), "an empty queue")


def wait_for(condition, what, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Waited {seconds} s for {what}.")
        time.sleep(0.2)
    return found


def _check_machine():
    if missing := [name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not _find(name)]:
        raise Refusal(f"There is no {missing[0]}. Install Debian's packages: apt-get install {PACKAGES}")
    if os.geteuid():
        raise Refusal("Writing Slurm's configuration needs root: sudo make test-cluster")
    # Slurm listens on the address of the machine's name, whatever its configuration says.
    if not ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
        raise Refusal("Slurm would listen on the network. Give this machine's name 127.0.0.1 in /etc/hosts.")


def _find(program):
    return shutil.which(program) or shutil.which(program, path="/usr/sbin")


def _free_ports():
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(1 + len(NODES))]
        return [server.getsockname()[1] for server in servers]


def _node_states():
    with suppress(subprocess.CalledProcessError):
        return slurm("sinfo", "--noheader", "--Node", "--format=%T").split()


@contextmanager
def _daemon(command, output):
    """In a session of its own, so that Ctrl-C leaves it to empty the queue. It ends if the test is killed."""
    prctl = ctypes.CDLL(None).prctl
    with output.open("a") as log:
        process = subprocess.Popen(
            [_find(command[0]), *command[1:]],
            cwd=output.parent,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM)),
        )
    try:
        yield process.pid
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
