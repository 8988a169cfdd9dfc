import gzip
import io
import zipfile

import numpy as np
import pytest

from tests.channel_logs.reading import estimate, samples_by_user, workbook
from viewcast.errors import InputError, TooLargeError

LOG = b"t,snr\n0,4\n1,9\n"


def zipped(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def saved_by(save):
    file = io.BytesIO()
    save(file, np.arange(9.0))
    return file.getvalue()


@pytest.mark.parametrize(
    "body",
    [
        gzip.compress(LOG),
        gzip.compress(LOG[:10]) + gzip.compress(LOG[10:]),
        gzip.compress(LOG.decode().encode("utf-16")),
        zipped({"run/": b"", "run/a.csv": LOG, "__MACOSX/run/._a.csv": b"\0\5", ".DS_Store": b"\0"}),
        zipped({"a.csv.gz": gzip.compress(LOG)}),
        zipped({"a.xlsx": workbook(Data=[["snr"], [4], [9]])}),
    ],
    ids=["gzip", "joined gzip", "utf-16", "zip from a Mac", "gzip in zip", "xlsx in zip"],
)
def test_a_packed_log_reads_like_a_plain_one(body):
    answer = estimate(body)
    assert (answer["channel"], answer["warnings"]) == ({"snr_db": [4, 9], "counts": [1, 1]}, [])


def test_each_packed_file_is_a_user_named_by_its_stem():
    both = zipped({"near.csv": LOG, "far.csv": b"snr\n1\n2\n"})
    assert samples_by_user(estimate(both)) == {"near": [4, 9], "far": [1, 2]}
    assert list(samples_by_user(estimate({"all.zip": both, "mid.csv.gz": gzip.compress(LOG)}))) == [
        "near",
        "far",
        "mid",
    ]


@pytest.mark.parametrize("pack", [gzip.compress, lambda log: zipped({"a.csv": log})], ids=["gzip", "zip"])
def test_the_limit_holds_for_what_all_files_unpack_to(pack):
    body = pack(LOG + b" " * 17 * 2**20)
    with pytest.raises(TooLargeError, match="unpacks to over 32 MB"):
        estimate({"a": body, "b": body})


@pytest.mark.parametrize(
    ("body", "what"),
    [
        (gzip.compress(LOG)[:-9], "damaged"),
        (zipped({"a.csv": LOG})[:-9], "damaged"),
        (zipped({"empty/": b""}), "holds no file"),
        (zipped({"mimetype": b"ods", "META-INF/manifest.xml": b""}), "Save the log as xlsx"),
        (saved_by(np.save), "NumPy array.*savetxt"),
        (saved_by(np.savez), "NumPy array"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF", "picture"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\0"), "archive. Unpack"),
        (b"x" + np.random.default_rng(0).bytes(2000), "binary data"),
        (b"version 2\r\nrun A-0\r\nvector 0 ue sinr TV\r\n0\t0.1\t5\r\n", "scavetool"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_log_is_told_what_it_is(body, what):
    for options in ({}, {"preview": True}):
        with pytest.raises(InputError, match=what):
            estimate(body, **options)
