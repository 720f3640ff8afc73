"""The paper's stages: markets, estimates, outcomes and learning. Not part of the public interface."""
