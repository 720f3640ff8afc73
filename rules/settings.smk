rule settings:
    """Mark a step's settings as the current ones, which makes its earlier results out of date. See markers.smk."""
    input:
        newer_if_stale,
    output:
        marker="<results>/settings/{step}/{digest}",
    log:
        "<logs>/settings/{step}/{digest}.log",
    wildcard_constraints:
        step=r"\w[\w.-]*",
        digest="[0-9a-f]{16}",
    priority: 3  # The highest. A job's priority counts only once it is ready, and every job waits for a marker.
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        folder=subpath(output.marker, parent=True),
    shell:
        "rm -fv -- {params.folder:q}/* >{log:q} && touch -- {output.marker:q}"
