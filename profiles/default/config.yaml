# This machine. Snakemake loads it unasked, and its settings override those of --profile.
cores: all
scheduler: greedy
rerun-incomplete: true
show-failed-logs: true
max-checksum-file-size: 1GB # Above this, a file that was only touched counts as changed.
