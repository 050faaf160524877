"""`gasledger token`: who may use the API."""

import sys
from typing import Annotated

import typer

from config.plant_file import read_plant_file
from gasledger.cli.options import Format, FormatOption, PlantPath
from gasledger.cli.printing import print_rows
from gasledger.runtime.safe_text import printable
from gasledger.web.tokens import Role, Tokens

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Create, list and revoke tokens for the page and the API.",
)
_COLUMNS = ("id", "holder", "role", "created", "revoked")


@app.command()
def create(
    plant: PlantPath,
    holder: Annotated[str, typer.Argument(metavar="HOLDER", help="Its name, for the audit trail.")],
    role: Annotated[Role, typer.Option(help="A viewer reads. An operator also writes.")] = Role.VIEWER,
) -> None:
    """Print a new token. It is shown only this once."""
    print(Tokens(read_plant_file(plant).data_dir).create(holder, role))
    may = "read and write" if role is Role.OPERATOR else "read; --role operator makes one that also writes"
    print(printable(f"Keep it: it is not shown again. With it, {holder} may {may}."), file=sys.stderr)


@app.command("list")
def list_tokens(plant: PlantPath, format: FormatOption = Format.TABLE) -> None:
    """Every token, the revoked ones too."""
    tokens = Tokens(read_plant_file(plant).data_dir).all()
    print_rows([{key: getattr(token, key) for key in _COLUMNS} for token in tokens], format, _COLUMNS)


@app.command()
def revoke(
    plant: PlantPath,
    name: Annotated[str, typer.Argument(metavar="ID|HOLDER", help="One token, or all of a holder's.")],
) -> None:
    """End a token at once, also in a running daemon."""
    tokens = Tokens(read_plant_file(plant).data_dir)
    for token in tokens.revoke(name):
        print(printable(f"Revoked {token.id}, held by {token.holder}."), file=sys.stderr)
    if not tokens.valid():
        print(
            "warning: no token is left. Unless [http] listens on loopback, nobody can read, "
            "and the daemon will not start again until you create one.",
            file=sys.stderr,
        )
