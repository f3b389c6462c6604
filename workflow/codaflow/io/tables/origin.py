"""Where a table came from, and whether it is the one that the study names."""

from pathlib import Path

from codaflow.core.errors import InputError
from codaflow.results.fetched import read_note, sha256_of
from codaflow.study.addresses import Located


def checked_origin(entry: Located) -> list[str]:
    """Sentences for the report on an entry's table. Raises an error if it fails its checksum."""
    path = Path(str(entry.file))
    if entry.is_fetched and not path.is_file():
        raise InputError(f"{path.name} is not downloaded yet. 'codaflow run' asks for it again.")
    note = read_note(path)
    checksum = sha256_of(path.read_bytes()) if (note or entry.sha256) and path.is_file() else None
    if entry.sha256 and checksum not in (None, entry.sha256):
        raise InputError(
            f"{path.name}: its checksum is {checksum}, and 'sha256' asks for {entry.sha256}. "
            "If the table was changed on purpose, correct 'sha256'."
        )
    sentences = [f"this table is a substitute for {entry.instead_of}"] if entry.instead_of else []
    if note:
        sentences += [*note["about"], f"fetched from {note['address']} on {note['fetched'][:10]}"]
    if note and note["sha256"] != checksum:
        sentences.append(
            f"WARNING: {path.name} was changed after it was fetched. Delete it to fetch it again"
        )
    return sentences
