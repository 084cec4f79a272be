"""`Genotypes` is the matrix that bed-reader finds in the files, or it refuses them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from bed_reader import open_bed
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_hyflexa.designs import Genotypes
from tests.designs.plink_files import write_study


@pytest.fixture
def bed(tmp_path):
    write_study(tmp_path / "chr1.qc.bed", 30, 200)
    return tmp_path / "chr1.qc.bed"


def rewrite(path, change):
    path.write_bytes(change(path.read_bytes()))


@pytest.mark.parametrize("n_samples", [1, 2, 3, 4, 5, 31, 32, 33, 700])
def test_calls_and_labels_are_those_of_bed_reader(tmp_path, n_samples):
    expected = write_study(path := tmp_path / "study.bed", n_samples, 20)
    X, oracle = Genotypes(str(path)), open_bed(path)
    assert_array_equal(np.asarray(X), expected)
    assert X.feature_names.tolist() == oracle.sid.tolist()
    assert X.counted_alleles.tolist() == oracle.allele_1.tolist()
    assert X.sample_ids.tolist() == np.c_[oracle.fid, oracle.iid].tolist()


def test_covariates_come_first(bed):
    frame = pd.DataFrame({"age": np.arange(30), "smokes": np.arange(30) % 2 == 0})
    X = Genotypes(bed, frame)
    assert_array_equal(X, np.c_[frame.astype(float), Genotypes(bed)])
    assert X.feature_names[:3].tolist() == ["age", "smokes", "sid1"]
    assert X.counted_alleles[:3].tolist() == ["", "", "A1"]
    assert Genotypes(bed, frame["age"]).feature_names[:2].tolist() == ["age", "sid1"]
    assert Genotypes(bed, np.ones(30)).feature_names[:2].tolist() == ["covariate0", "sid1"]


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (np.ones((29, 2)), "29 rows, but the .fam file lists 30"),
        (pd.DataFrame({"age": [1] * 29 + [None]}), "'age' is nan in row 29"),
        (pd.DataFrame({"sex": ["f"] * 30}), "table of numbers"),
    ],
)
def test_bad_covariates_are_refused(bed, covariates, message):
    with pytest.raises(ValueError, match=message):
        Genotypes(bed, covariates)


@pytest.mark.parametrize(
    "rows", [slice(3, None, 2), [5, -1, 5], np.arange(30) % 3 == 0, []], ids=range(4)
)
def test_views_and_their_pickles_keep_the_means_of_the_whole_file(bed, rows):
    X = Genotypes(bed, np.arange(30))
    dense, coef = np.asarray(X), np.arange(201.0) % 3
    assert_allclose(X[rows] @ coef, dense[rows] @ coef)
    view = Genotypes(bed, np.arange(30))[rows, ...][::-1][:, [7, 0, 2]]
    for each in view, pickle.loads(pickle.dumps(view)):
        assert_array_equal(each, dense[rows][::-1][:, [7, 0, 2]])
        assert each.feature_names.tolist() == ["sid7", "covariate0", "sid2"]
        assert_array_equal(each.sample_ids, X.sample_ids[rows][::-1])


@pytest.mark.parametrize("key", [30, [0.5], ([0, 1], [0, 1]), (0, 0, 0), None, [[0]]], ids=str)
def test_a_bad_index_is_refused(bed, key):
    with pytest.raises(IndexError):
        Genotypes(bed)[key]


def test_a_pickle_holds_no_calls_and_notices_other_files(tmp_path):
    write_study(path := tmp_path / "study.bed", 2000, 50)
    pickled = pickle.dumps(Genotypes(path))
    assert len(pickled) < path.stat().st_size / 10
    rewrite(path.with_suffix(".bim"), lambda text: text.replace(b"A1\tA2", b"A2\tA1"))
    with pytest.raises(ValueError, match="changed since"):
        pickle.loads(pickled)


@pytest.mark.parametrize(
    ("suffix", "change", "message"),
    [
        (".bed", lambda data: data[:-1], "cut short"),
        (".bed", lambda data: data[:2], "cut short"),
        (".bed", lambda data: b"", "not a PLINK"),
        (".bed", lambda data: b"chr1\t5\t9\n", "not a PLINK"),
        (".bed", lambda data: data[:2] + b"\0" + data[3:], "variant by variant"),
        (".bim", lambda text: text.split(b"\n", 1)[1], "199 variants.*do not match"),
        (".bim", lambda text: text[:-5], "line 200: expected 6 fields"),
        (".bim", lambda text: b"CHR SNP CM BP A1 A2\n" + text, "line 1: the position 'BP'"),
        (".fam", lambda text: text + text, "60 samples"),
        (".fam", lambda text: text.split(b"\n", 1)[1], "29 samples.*calls for more"),
        (".fam", lambda text: text + b"0 new 0 0 0 0\n", "31 samples.*only padding"),
        (".fam", lambda text: b"FID IID PAT MAT SEX PHENO\n" + text, "line 1: .* no header"),
        (".fam", lambda text: b"\n", "is empty"),
    ],
)
def test_files_that_are_broken_or_do_not_match_are_refused(bed, suffix, change, message):
    rewrite(bed.with_suffix(suffix), change)
    with pytest.raises(ValueError, match=message):
        Genotypes(bed)


def test_a_wrong_path_is_named(bed):
    with pytest.raises(ValueError, match=r"must name a \.bed file"):
        Genotypes(bed.with_suffix(".bim"))
    bed.with_suffix(".fam").unlink()
    with pytest.raises(FileNotFoundError, match=r"chr1\.qc\.fam"):
        Genotypes(bed)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(b"\n", b"\r\n\r\n"),
        lambda text: text.replace(b"\n", b"\r").rstrip(),
        lambda text: text.replace(b"\t", b"   "),
        lambda text: text.decode().encode("utf-8-sig"),
        lambda text: text.decode().encode("utf-16"),
        lambda text: text.replace(b"A1", b'"A1"'),
        lambda text: b"# caf\xe9\n" + text,
    ],
)
def test_text_as_editors_save_it_gives_the_same_labels(bed, change):
    clean = Genotypes(bed)
    for suffix in ".bim", ".fam":
        rewrite(bed.with_suffix(suffix), change)
    for name in "feature_names", "counted_alleles", "sample_ids":
        assert_array_equal(getattr(Genotypes(bed), name), getattr(clean, name))
