"""The bundled studies."""

from pathlib import Path

FOLDER = Path(__file__).parent


def bundled_studies() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))
