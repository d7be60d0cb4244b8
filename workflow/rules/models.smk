localrules:
    compile,


rule compile:
    """Compile the Stan programs, unless the cache has them."""
    input:
        rules.check.output,
    output:
        f"{WORK}/programs.txt",
    log:
        f"{LOGS}/compile.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} compile {wildcards.run} >{log} 2>&1"


rule fit:
    """Sample each model's posterior."""
    input:
        rules.bin.output,
        rules.compile.output,
    output:
        touch(f"{WORK}/fit/{{shard}}.done"),
    log:
        f"{LOGS}/fit-{{shard}}.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} fit {wildcards.run} {wildcards.shard} >{log} 2>&1"


rule score:
    """Find each model's evidence, DIC, LOO and predictive checks."""
    input:
        rules.fit.output,
    output:
        touch(f"{WORK}/score/{{shard}}.done"),
    log:
        f"{LOGS}/score-{{shard}}.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} score {wildcards.run} {wildcards.shard} >{log} 2>&1"


rule average:
    """Weigh the models, and summarise their mixture."""
    input:
        rules.score.output,
    output:
        touch(f"{WORK}/average/{{shard}}.done"),
    log:
        f"{LOGS}/average-{{shard}}.log",
    conda:
        driver.environment
    params:
        job=lambda _: JOB,
    shell:
        "{params.job} average {wildcards.run} {wildcards.shard} >{log} 2>&1"
