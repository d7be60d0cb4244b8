# From plant records to a release of failure rates. The working directory is the study.

import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# A checkout runs its own code, whether or not it is installed.
sys.path.insert(0, str(Path(str(workflow.current_basedir), "workflow")))

from fleetrate.commands.snakemake_faults import explain_machine_faults

if workflow.modifier.is_main_snakefile():
    explain_machine_faults()


include: "workflow/rules/common.smk"


rule all:
    """A release, unless the latest is up to date."""
    input:
        inputs.goal("release"),


include: "workflow/rules/records.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/goals.smk"


onstart:
    driver.on_start()


onsuccess:
    driver.on_success()


onerror:
    driver.on_error()
