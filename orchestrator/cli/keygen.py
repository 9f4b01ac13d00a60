"""`qoreo keygen`: makes a key folder, and lists in it the orchestrators that an agent obeys."""

from pathlib import Path

import click

from orchestrator.cli.failures import print_json
from orchestrator.cli.options import json_option
from qoreo.text import printable


@click.command("keygen")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--allow",
    "allowed",
    multiple=True,
    metavar="'KEY [NAME]'",
    help="List an orchestrator's public key, and the name that its runs go by. Repeatable.",
)
@click.option(
    "--operator",
    "operators",
    multiple=True,
    metavar="'KEY [NAME]'",
    help="Likewise, for a key that may cancel any run.",
)
@json_option
def command(folder: Path, allowed: tuple[str, ...], operators: tuple[str, ...], as_json: bool) -> None:
    """Make a key pair in DIR, unless there is one, and print its public key.

    The orchestrator and each agent have a folder of their own. An agent obeys the keys in its folder's
    `authorized_keys` and `operator_keys`, and takes up changes to those files without a restart.

    \b
    Example:
      qoreo keygen keys
      qoreo keygen /etc/qoreo/keys --allow 'rq:rM>}U?@Lns47E1%kR.o@n%FcmmsL/@{H8]yf7 ada'
    """
    from qoreo.wire import keys

    entries = []
    for option, texts, file in (
        ("--allow", allowed, keys.AUTHORIZED_FILE),
        ("--operator", operators, keys.OPERATOR_FILE),
    ):
        for text in texts:
            key, _, name = " ".join(text.split()).partition(" ")
            if not keys.is_key(key):
                advice = "it has 40 characters, and needs single quotes in a shell"
                raise click.BadParameter(f"that is not a public key; {advice}", param_hint=option)
            entries.append((key, name, file))
    created = not keys.has_keys(folder)
    pair = keys.create_keys(folder) if created else keys.read_keys(folder)
    for entry in entries:
        keys.authorize(folder, *entry)
    in_charge = sorted(keys.read_authorized(folder, keys.OPERATOR_FILE)[0])
    authorized = sorted({*keys.read_authorized(folder)[0], *in_charge})
    if as_json:
        lists = {"authorized": authorized, "operators": in_charge}
        print_json({"ok": True, "public_key": pair.public, "created": created, **lists})
        return
    listed = f", which allows {len(authorized)} orchestrator{'s' * (len(authorized) != 1)}" if authorized else ""
    done = "made a key pair" if created else "kept the key pair"
    click.echo(printable(f"{done} in {folder}{listed}; its public key is"), err=True)
    click.echo(pair.public)
