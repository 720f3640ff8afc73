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
    localrule: True
    conda:
        "../envs/environment.yaml"
    params:
        folder=subpath(output.marker, parent=True),
    shell:
        "rm -fv -- {params.folder:q}/* >{log:q} && touch -- {output.marker:q}"
