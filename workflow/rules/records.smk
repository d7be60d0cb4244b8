rule check:
    """Read the records and check them with Great Expectations."""
    output:
        directory(f"{WORK}/checked"),
    log:
        f"{LOGS}/check.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} check {wildcards.run} >{log} 2>&1"


rule bin:
    """Add up exposure and failures by series, plant and age, and share the series among the shards."""
    input:
        rules.check.output,
    output:
        directory(f"{WORK}/binned"),
    log:
        f"{LOGS}/bin.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} bin {wildcards.run} >{log} 2>&1"
