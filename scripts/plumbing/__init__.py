"""The plumbing between Snakemake and the stages: config, jobs, fingerprints and provenance."""
