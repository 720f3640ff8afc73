"""The stages of the workflow, as functions of files and plain settings. Not part of the public interface."""
