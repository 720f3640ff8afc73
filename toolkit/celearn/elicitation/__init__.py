"""Learning values from noisy samples: the paper's EA and EAP, and the certified learners.

The entry points are in `ea_eap`, `learner` and `demand`. The other modules serve them:

- Getting samples: `oracle`, `function_oracle`, `noise`, `arguments`, `sampling` and `replays`.
- Choosing queries: `goal`, `narrowing`, `batches`, `shortlist`, and `loop`, which alternates planning and sampling.
- Ending a run: `conclusion`, `forecast` and `checkpoints`.
"""
