"""The command-line options that the races share."""

from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path

from .problem import Entrant


def add_race_options(parser: ArgumentParser) -> None:
    """Add the options for the data, the entrants, the conditions and the files."""
    add = parser.add_argument
    add("--data", type=Path, metavar="FOLDER", help="the real data sets, as .npz files")
    add("--entrants", default="peers,ours", help="names, 'peers' or 'ours', joined by commas")
    add("--cores", type=int, choices=(1, 2), default=2)
    add("--limit", type=float, default=30.0, help="seconds for one run (default: 30)")
    add("--calibration", type=Path, metavar="FILE", help="a JSON cache, read and updated")
    add("--output", type=Path, metavar="FILE", help="where to write the results, as JSON")


def choose(parser: ArgumentParser, chosen: list[str], known: list[str]) -> list[str]:
    """Return the chosen names, or all if there are none. An unknown name ends the program."""
    if unknown := [name for name in chosen if name not in known]:
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(known)}")
    return chosen or known


def choose_entrants(
    parser: ArgumentParser, words: str, peers: list[Entrant], ours: list[Entrant]
) -> list[str]:
    """Expand the value of --entrants to a list of names."""
    teams = {"peers": [peer.name for peer in peers], "ours": [entrant.name for entrant in ours]}
    chosen = [name for word in words.split(",") for name in teams.get(word, [word])]
    return choose(parser, chosen, teams["peers"] + teams["ours"])
