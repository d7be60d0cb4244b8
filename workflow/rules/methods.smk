rule methods:
    """Reliability growth, deterioration and lifetimes."""
    input:
        rules.bin.output,
        rules.compile.output,
    output:
        directory(f"{WORK}/methods"),
    log:
        f"{LOGS}/methods.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} methods {wildcards.run} >{log} 2>&1"
