# From plant records to a release of failure rates. The working directory is the study.

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# A checkout runs its own code, whether or not it is installed.
sys.path.insert(0, str(Path(workflow.basedir, "workflow")))


include: "workflow/rules/common.smk"
include: "workflow/rules/records.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/methods.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        driver.target,


onstart:
    driver.on_start()


onsuccess:
    driver.on_success()


onerror:
    driver.on_error()
