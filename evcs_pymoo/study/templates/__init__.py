"""The commented studies that `evcs init` writes: one file each, beside this one."""

from importlib.resources import files

from evcs_pymoo import checks


def template(name: str) -> str:
    """A file with no version of its own follows the common `[roads]` and `[search]`."""
    folder = files(__name__)
    names = sorted(f.name.removesuffix(".toml") for f in folder.iterdir() if ".toml" in f.name)
    body = (folder / f"{checks.one_of('model', name, names)}.toml").read_text("utf-8")
    if "version = " in body:
        return body
    return f"{(folder / 'common.txt').read_text('utf-8')}\n{body}"
