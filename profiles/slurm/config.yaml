# snakemake --profile profiles/slurm --workflow-profile none
# docs/cluster.md has the measurements behind these resources. Rules marked `localrule` stay on the submitting host.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
scheduler: greedy
rerun-incomplete: true
show-failed-logs: true
max-checksum-file-size: 1GB

# Snakemake submits a failed job again, as when its node goes down. Slurm must not requeue it too, or two copies could
# write the same files. On a partition that preempts jobs, put `slurm-requeue` in place of `slurm-no-requeue`.
retries: 2
slurm-no-requeue: true

# Most jobs take seconds, so four chains of them share one submission, on four cores.
groups:
  ea: paper
  eap: paper
  ea_equilibria: paper
  eap_equilibria: paper
  compare_learners: learners
  compare_demand: learners
group-components:
  paper: 4
  learners: 4

default-resources:
  mem_mb: 1000
  runtime: 10
  # slurm_partition: ...
  # slurm_account: ...

set-resources:
  ea: {mem_mb: 1000, runtime: 5}
  eap: {mem_mb: 1000, runtime: 5}
  ea_equilibria: {mem_mb: 1000, runtime: 5}
  eap_equilibria: {mem_mb: 1000, runtime: 5}
  compare_learners: {mem_mb: 1000, runtime: 10}
  compare_demand: {mem_mb: 1000, runtime: 10}
  time_against_peers: {mem_mb: 8000, runtime: 30}
  measure_scaling: {mem_mb: 6000, runtime: 30}

set-threads:
  time_against_peers: 2
  measure_scaling: 2
