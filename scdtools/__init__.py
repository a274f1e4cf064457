"""What is built on the paper: the default solver, analysis, files, reports, sweeps and the study.

Users reach most of it through `import scdlib as scd`. `docs/architecture.md` describes the parts.
"""
