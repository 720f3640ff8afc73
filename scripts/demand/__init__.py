"""The scripts of the target `demand`, which sets the demand learner against the clock auction."""
