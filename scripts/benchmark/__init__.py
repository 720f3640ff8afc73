"""The peers, the test markets and the stopwatch of the benchmark."""
