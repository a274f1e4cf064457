"""The one table of what `scdlib` takes from `scdtools`. A name is imported on its first use.

So reading or running the paper's methods loads no spreadsheet reader, report or sweep. Type
checkers and editors cannot follow such a table, and read the imports that repeat it.
"""

from typing import TYPE_CHECKING, Any

PROVIDED = {
    "scdtools": ["analysis"],
    "scdtools.cli": ["main"],
    "scdtools.exact.evaluation": ["best_response", "responder"],
    "scdtools.exact.method": ["auto", "auto_design", "exact"],
    "scdtools.exact.relaxation": ["quick_bound"],
    "scdtools.exact.sampling": ["SampleOptions", "sample", "sample_design"],
    "scdtools.exact.workers": ["ParallelOptions"],
    "scdtools.files": ["check", "from_frames", "read", "write"],
    "scdtools.files.frames": ["to_frames"],
    "scdtools.files.mps": ["write_mps"],
    "scdtools.files.saved": ["load", "save"],
    "scdtools.reports": ["write_report"],
    "scdtools.reports.comparison": ["compare"],
    "scdtools.reports.outcomes": ["Outcomes", "outcomes"],
    "scdtools.reports.page": ["as_html"],
    "scdtools.reports.summary": ["as_text"],
    "scdtools.study.ranking": ["rank"],
}

if TYPE_CHECKING:
    from scdtools import analysis
    from scdtools.cli import main
    from scdtools.exact.evaluation import best_response, responder
    from scdtools.exact.method import auto, auto_design, exact
    from scdtools.exact.relaxation import quick_bound
    from scdtools.exact.sampling import SampleOptions, sample, sample_design
    from scdtools.exact.workers import ParallelOptions
    from scdtools.files import check, from_frames, read, write
    from scdtools.files.frames import to_frames
    from scdtools.files.mps import write_mps
    from scdtools.files.saved import load, save
    from scdtools.reports import write_report
    from scdtools.reports.comparison import compare
    from scdtools.reports.outcomes import Outcomes, outcomes
    from scdtools.reports.page import as_html
    from scdtools.reports.summary import as_text
    from scdtools.study.ranking import rank
else:

    def __getattr__(name: str) -> Any:
        for module, names in PROVIDED.items():
            if name in names:
                return getattr(__import__(module, fromlist=[name]), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
