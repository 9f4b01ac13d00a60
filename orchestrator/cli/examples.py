"""The ready deployments, and copying one to a user's folder."""

import os
from pathlib import Path

from qoreo.errors import Diagnostic, UsageError

_SUFFIXES = (".yaml", ".qor", ".qasm", ".py", ".md")


def examples() -> dict[str, Path]:
    """Each example's folder, by name."""
    package = Path(__file__).resolve().parents[1]
    # A wheel carries them inside this package. A checkout has them in deploy/.
    home = package / "deployments" if (package / "deployments").is_dir() else package.parent / "deploy"
    folders = sorted(network.parent for network in home.glob("*/network.yaml"))
    return {folder.name: folder for folder in folders if folder.name != "services"}


def title(example: Path) -> str:
    return (example / "README.md").read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def copy_example(example: Path, folder: Path) -> list[Path]:
    """Returns the new files. Writes either all or none, and replaces nothing."""
    copies = {folder / file.name: file for file in sorted(example.iterdir()) if file.suffix in _SUFFIXES}
    if taken := [str(path) for path in copies if os.path.lexists(path)]:
        message = f"{', '.join(taken)} {'exists' if len(taken) == 1 else 'exist'} already"
        raise UsageError(Diagnostic("file", message, help="nothing was written; name another folder"))
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, original in copies.items():
            with path.open("xb") as file:
                written.append(path)
                file.write(original.read_bytes())
    except OSError as error:
        for path in written:
            path.unlink()
        raise UsageError(Diagnostic("file", f"cannot write to {folder}: {error.strerror}")) from None
    return written
