"""The real command, in a process that a test can signal."""

import subprocess
import sys
import time

QUICK = ["--sets", "3", "--validate", "off", "--jobs", "1"]


def start(command, source, **options):
    flags = [str(word) for name, value in options.items() for word in (f"--{name}", value)]
    program = [sys.executable, "-c", "from fhir_orderset.cli import main; main()"]
    arguments = [*program, command, str(source), *flags, *(QUICK if command == "run" else [])]
    return subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def finished(process, status=0, timeout=900):
    """What the process wrote, once it has ended with the status expected."""
    try:
        output = process.communicate(timeout=timeout)[0]
    finally:
        process.kill()
    assert process.returncode == status, output
    assert "Traceback" not in output
    return output


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.02)


def drafts(out):
    return {path.name: path.read_text() for path in (out / "drafts").iterdir()}
