"""Learning values from noisy answers: the paper's EA and EAP, and the certified learner."""
