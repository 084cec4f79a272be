"""PLINK 1's binary fileset: the calls in a .bed file, its variants in .bim, its samples in .fam."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_MAGIC, _BY_VARIANT = b"\x6c\x1b", b"\x01"
_N_FIELDS = 6
# The number of samples is compared with the last bytes of this many variants. A last sample whose
# calls are all padding is refused if the others have this many different calls there, on average.
_VARIANTS_TO_CHECK, _IMPLAUSIBLE = 256, 40


class Fileset(NamedTuple):
    """The mapped calls, one line a variant, and what the other two files say of them."""

    calls: NDArray[np.uint8]
    variant_ids: NDArray[np.object_]
    counted_alleles: NDArray[np.object_]
    sample_ids: NDArray[np.object_]  # a family's and an individual's in each row


def read_fileset(bed: Path) -> Fileset:
    """Map a .bed file, if it agrees with the .bim and .fam files beside it."""
    bim, fam = bed.with_suffix(".bim"), bed.with_suffix(".fam")
    with bed.open("rb") as stream:
        head = stream.read(3)
    if head[:2] != _MAGIC:
        raise ValueError(f"{bed} is not a PLINK 1 .bed file: it does not begin as one does.")
    if head[2:] not in (_BY_VARIANT, b""):
        raise ValueError(
            f"{bed} does not store its calls variant by variant. Rewrite it with plink --make-bed."
        )
    (variant_ids, alleles), sample_ids = _read_variants(bim), _read_samples(fam)
    n_samples, size = len(sample_ids), bed.stat().st_size
    shape = len(variant_ids), (n_samples + 3) // 4
    if size != (expected := 3 + shape[0] * shape[1]):
        raise ValueError(
            f"{bed} has {size} bytes, but the {shape[0]} variants of {bim.name} and the "
            f"{n_samples} samples of {fam.name} take {expected}. "
            f"{'It is cut short, or the' if size < expected else 'The'} files do not match."
        )
    calls = np.asarray(np.memmap(bed, np.uint8, "r", offset=3, shape=shape))
    if cause := _find_miscount(calls, n_samples):
        raise ValueError(f"{fam} lists {n_samples} samples, but {bed.name} has {cause}.")
    return Fileset(calls, variant_ids, alleles, sample_ids)


def _find_miscount(calls: NDArray[np.uint8], n_samples: int) -> str | None:
    """A size tells the samples only to within four. But the rest of a last byte is zero bits."""
    ends = calls[:: len(calls) // _VARIANTS_TO_CHECK + 1, -16:]
    codes = (ends[:, :, None] >> np.arange(0, 8, 2, dtype=np.uint8) & 3).reshape(len(ends), -1)
    last = codes.shape[1] - 1 - -n_samples % 4
    if codes[:, last + 1 :].any():
        return "calls for more"
    if last % 4 and np.count_nonzero(codes[:, :last]) > _IMPLAUSIBLE * last:
        return None if codes[:, last].any() else "only padding in the last one's place"
    return None


def _read_variants(bim: Path) -> tuple[NDArray[np.object_], NDArray[np.object_]]:
    names, alleles = [], []
    for number, (_, name, _, position, allele, _) in _records(bim):
        if not position.isdigit() and not _is_number(position):
            raise ValueError(
                f"{bim}, line {number}: the position {position!r} is not a number. The file has no "
                "header, and its fields are chromosome, ID, centimorgans, position and two alleles."
            )
        names.append(name)
        alleles.append(allele)
    return np.array(names, object), np.array(alleles, object)


def _read_samples(fam: Path) -> NDArray[np.object_]:
    samples = []
    for number, (family, individual, _, _, sex, _) in _records(fam):
        if individual.upper() == "IID" or sex.upper() == "SEX":
            raise ValueError(f"{fam}, line {number}: a .fam file has no header. Remove it.")
        samples.append((family, individual))
    return np.array(samples, object)


def _records(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the fields of each line that is neither blank nor a comment."""
    is_empty = True
    with path.open(encoding=_encoding(path)) as lines:
        for number, line in enumerate(lines, 1):
            fields = line.split()
            if not fields or fields[0][0] == "#":
                continue
            if len(fields) != _N_FIELDS and len(fields := line.strip().split("\t")) != _N_FIELDS:
                raise ValueError(
                    f"{path}, line {number}: expected {_N_FIELDS} fields between spaces or tabs, "
                    f"but found {len(line.split())}."
                )
            if '"' in line:  # as R's write.table leaves them
                fields = [field.strip('"') for field in fields]
            is_empty = False
            yield number, fields
    if is_empty:
        raise ValueError(f"{path} is empty.")


def _encoding(path: Path) -> str:
    data = path.read_bytes()
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = "utf-16" if is_wide else "utf-8-sig"
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return "latin-1"
    return encoding


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
