from tests.job.conftest import run

__all__ = ["run"]
