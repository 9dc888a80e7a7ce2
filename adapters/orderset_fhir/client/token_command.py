"""A token from another program, such as `gcloud auth print-access-token` or `az account get-access-token`."""

import codecs
import shutil
import subprocess
import time

from fhir_orderset.errors import InputError, ServerError
from orderset_fhir.client.access import Access
from orderset_fhir.client.answers import json_object

ASSUMED_LIFE = 300
"""Seconds. These programs keep a cache of their own, so asking again is cheap."""


def printed_token(access: Access) -> tuple[str, float]:
    """The token, and the seconds for which it is good. It is printed bare, or in a JSON object."""
    output = _output(access).removeprefix(codecs.BOM_UTF8).strip()
    grant = json_object(output)
    token = grant.get("access_token", grant.get("accessToken")) if grant else output.decode(errors="replace")
    if not isinstance(token, str) or len(token.removeprefix("Bearer ").split()) != 1:
        raise InputError(
            f"{access.role}.token_command printed no token; expected the token and nothing else, "
            "or a JSON object with access_token or accessToken."
        )
    life: float = ASSUMED_LIFE
    if (seconds := str(grant.get("expires_in"))).isdecimal():
        life = float(seconds)
    elif (moment := str(grant.get("expires_on"))).isdecimal():
        life = float(moment) - time.time()
    return token.removeprefix("Bearer "), life


def _output(access: Access) -> bytes:
    """No message repeats the command or what it wrote, since either may hold a secret."""
    key = f"{access.role}.token_command"
    program, *arguments = access.token_command or ("",)
    try:
        # `which` finds the .cmd files that these programs are on Windows.
        done = subprocess.run(
            [shutil.which(program) or program, *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=access.timeout,
        )
    except subprocess.TimeoutExpired:
        raise ServerError(
            f"{key} did not end within {access.timeout:g} s ({access.role}.timeout); "
            "check that it asks for no input."
        ) from None
    except (OSError, ValueError):
        raise InputError(
            f"The program that {key} names cannot be found or started; it is run with no shell, "
            "so give the program and each argument as a list."
        ) from None
    if done.returncode:
        raise InputError(f"{key} ended with status {done.returncode}; run it by hand to see why.")
    return done.stdout
