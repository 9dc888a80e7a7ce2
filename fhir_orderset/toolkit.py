"""What the built-in adapters use besides the records, so that a hospital's own can do the same."""

from fhir_orderset.model.lineage import successors
from fhir_orderset.runtime.progress import Step, log
from fhir_orderset.runtime.tasks import cores, limited_to, on_cluster, run_tasks
from fhir_orderset.runtime.text import looks_western, open_utf8, read_text

__all__ = [
    "Step",
    "cores",
    "limited_to",
    "log",
    "looks_western",
    "on_cluster",
    "open_utf8",
    "read_text",
    "run_tasks",
    "successors",
]
