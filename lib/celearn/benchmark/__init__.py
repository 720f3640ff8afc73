"""Speed against the solvers that users would otherwise pick. Not part of the public interface."""
