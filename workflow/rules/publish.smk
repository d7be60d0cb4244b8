rule figures:
    """Draw each series."""
    input:
        rules.average.output,
    output:
        touch(f"{WORK}/figures/{{shard}}.done"),
    log:
        f"{LOGS}/figures-{{shard}}.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} figures {wildcards.run} {wildcards.shard} >{log} 2>&1"


rule publish:
    """Write the tables, exports and report, and make them the latest release."""
    input:
        driver.last_stage,
        rules.methods.output,
    output:
        f"{WORK}/published.json",
    log:
        f"{LOGS}/publish.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} publish {wildcards.run} >{log} 2>&1"
