"""The shipped scenarios and campaigns. Each file's first comment says what it shows."""

from os import PathLike
from pathlib import Path

from fsw.math.tables import suggestion
from hil.errors import InputError


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}


def find(source: str | PathLike[str]) -> Path:
    """A file, a run folder's scenario, or failing those the example of that name."""
    path, known = Path(source), shipped()
    try:
        if (path / "scenario.toml").is_file():
            return path / "scenario.toml"
        if path.exists() and not path.is_dir():
            return path
    except (OSError, ValueError) as error:
        raise InputError(f"{str(source)[:200]}: cannot be read: {error}") from None
    if (name := str(source).lower().removesuffix(".toml")) in known:
        return known[name]
    if path.suffix == ".py" and (law := Path(__file__).with_name(path.name)).exists():
        return law
    if path.is_dir():
        raise InputError(f"{source}: is a folder with no scenario.toml; name a file in it")
    raise InputError(f"{source}: there is no such file, and no such example; {suggestion(name, known)}")


def headline(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
