"""The jobs that the Snakemake rules run."""
