"""From the runs of the experiments to tables, plots and the comparison with the paper."""
