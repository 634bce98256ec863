from typing import Annotated

import typer

from nullspin.cli import options


def command(
    name: Annotated[str | None, typer.Argument(help="Print this example, to save and edit.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the shipped examples, or print one to copy."""
    from nullspin import examples

    if name is not None:
        text = examples.find(name).read_text(encoding="utf-8")
        return options.print_json({"name": name, "text": text}) if as_json else print(text, end="")
    headlines = {name: examples.headline(path) for name, path in examples.shipped().items()}
    if as_json:
        return options.print_json({"examples": headlines})
    width = max(map(len, headlines))
    return print("\n".join(f"{name:{width}}  {headline}" for name, headline in headlines.items()))
