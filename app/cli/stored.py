"""A stored result, with the city that it was made on."""

from dataclasses import replace
from pathlib import Path

from transitopt.compat.instances import as_stored
from transitopt.datasets import load
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.runs.result import Result


def with_city(path: Path, instance: str | None) -> Result:
    stored = Result.load(path)
    return replace(stored, city=_city(stored, instance))


def _city(result: Result, instance: str | None) -> City:
    """The instance that the user names, or else the result's own, if that is unchanged."""
    if instance:
        return load(instance)
    if not (source := result.instance.get("source")):
        raise InputError("this result does not say where its instance is; give it with --instance")
    try:
        city = as_stored(load(source), result.instance.get("hash"))
    except InputError as error:
        raise InputError(
            f"cannot load the result's instance ({error}). If it has moved, give --instance"
        ) from None
    if result.instance.get("hash", city.fingerprint) != city.fingerprint:
        raise InputError(
            f"{source} has changed since this result was made. Solve again or, to lay the "
            "lines on it as it is now, name it with --instance"
        )
    return city
