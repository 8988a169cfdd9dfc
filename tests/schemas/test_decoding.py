import codecs
import json

import pytest

from viewcast.errors import InputError, TooLargeError
from viewcast.schemas.decoding import decode, guess_time_limit_s
from viewcast.schemas.limits import MAX_JSON_CONTAINERS, MAX_JSON_KEYS, MAX_JSON_STRINGS, MAX_JSON_VALUES

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_unicode_encoding_reads_alike(encoding):
    assert decode('{"id": "Zoë 📡"}\r\n'.encode(encoding)) == {"id": "Zoë 📡"}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "empty"),
        (b'{"a": 1,\n}', "line 2"),
        (b"@request.json", "not valid JSON"),
        (b"cells/north.json", "only a file's name"),
        ('{\n"id": "Zoë"}'.encode("cp1252"), "Line 2 is not UTF-8"),
        (b'{"id": "\\ud800"}', "not valid JSON"),
        (codecs.BOM_UTF16_LE + b"{\0\0\xd8", "UTF-16"),
        (b"\xef\xbb\xbf\n```json\n{}\n```", "Markdown fence"),
        ("// my cell\n{}".encode("utf-16"), "comment"),
        (b'{\n  /* my cell */ "a": 1}', "comment"),
        (b"# my cell\n{}", "comment"),
        (b"[" * 100_000, "nested too deeply"),
        (b"9" * 100_000, "out of range"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_broken_body_gets_its_cause(body, cause):
    with pytest.raises(InputError, match=cause):
        decode(body)


def test_a_repeated_key_is_pointed_at():
    with pytest.raises(InputError, match="twice") as caught:
        decode(b'{"users": [{"view": 1}, {"a/b": 1, "a/b": 2}]}')
    assert caught.value.pointer == "/users/1/a~1b"


@pytest.mark.parametrize(
    ("piece", "limit"),
    [
        (b"0,", MAX_JSON_VALUES),
        (b"[],", MAX_JSON_CONTAINERS),
        (b'"k" :0,', MAX_JSON_KEYS),
        (b'"1",', MAX_JSON_STRINGS),
    ],
)
def test_a_body_that_would_swell_in_memory_is_refused_unparsed(piece, limit):
    with pytest.raises(TooLargeError, match=f"{limit:,}"):
        decode(piece * (limit + 1))


def test_colons_in_text_are_not_keys():
    assert len(decode(json.dumps(["aa:bb:cc:dd:ee:ff"] * MAX_JSON_KEYS).encode())) == MAX_JSON_KEYS


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("given", "seen"), [("0.25", 0.25), ('"5"', 5), ("1e999", 60), ("null", 2)])
def test_the_time_limit_is_guessed_without_parsing(encoding, given, seen):
    assert guess_time_limit_s(f'{{"solver": {{"time_limit_s" : {given}}}}}'.encode(encoding)) == seen
