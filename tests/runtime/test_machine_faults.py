import subprocess
import sys

import pytest

from fleetrate.runtime import faults

# Each case runs in a process of its own, which limits its own memory.
SCRIPT = """
import resource, psutil
from fleetrate.runtime import faults
{before}
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + {megabytes} * 2**20, -1))
try:
    {act}
except Exception as error:
    resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
    print(type(error).__name__, faults.machine_fault(error, "It"))
"""
ENGINE = """
import numpy as np
from fleetrate.engines import embedded
from fleetrate.engines.base import Run
source = "data {int D;} parameters {vector[D] x;} model {target += normal_lpdf(x | 0, 1);}"
model = embedded.stanli.Model(stan_code=source, data={"D": 2000})
run = Run(1, np.zeros((1, 2000)), np.eye(2000), 0.1, 0, 1)
"""


@pytest.mark.parametrize(
    ("before", "megabytes", "act", "kind"),
    [
        ("import numpy", 10, "import stanli", "OSError"),
        ("", 5, "import numpy", "ImportError"),
        ("import numpy; faults.guard_imports()", 50, "import scipy.special", "OSError"),
        (ENGINE, 80, "embedded.EmbeddedTarget(lambda use: model, None).sample(run)", "MemoryError"),
    ],
    ids=["library", "import", "openblas", "engine"],
)
def test_lack_of_memory_is_known_under_a_real_limit(before, megabytes, act, kind):
    script = SCRIPT.format(before=before, megabytes=megabytes, act=act)
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=300)
    assert printed.startswith(f"{kind} It ran out of memory.")


def test_an_error_of_ours_is_not_laid_on_the_machine():
    assert faults.machine_fault(ValueError("shapes differ"), "It") is None
    assert faults.machine_fault(subprocess.CalledProcessError(-11, "CmdStan"), "It") is None


def test_a_job_that_leaves_no_message_is_judged_by_its_log(tmp_path):
    log = tmp_path / "bin.log"
    assert "It crashed (Aborted)" in faults.ended_silently(-6, "It", log)
    log.write_text("terminate called after throwing an instance of 'std::bad_alloc'")
    assert "It ran out of memory" in faults.ended_silently(-6, "It", log)
