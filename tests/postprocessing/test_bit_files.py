"""Files of bits, files that are written once, and the permutation."""

import itertools
import os
import stat
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from qkdcore._postprocessing import files, permutation
from qkdcore._postprocessing.bits import Appender, packed
from qkdcore._postprocessing.shuffle import expand
from qkdcore._postprocessing.store import only_message

BITS = np.random.default_rng(0).integers(2, size=3001, dtype=np.uint8)
TEXT = "".join(map(str, BITS))


def read(path, form=None):
    bits = packed("bits", files.read_bits(path, form), len(BITS))
    return bits.unpacked(0, bits.size)


@pytest.mark.parametrize("form", files.FORMATS)
def test_each_format_is_recognised(tmp_path, form):
    (tmp_path / "bits").write_bytes(files.encoded(packed("bits", BITS), form))
    assert np.array_equal(read(tmp_path / "bits"), BITS)
    assert np.array_equal(read(tmp_path / "bits", form), BITS)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("separator", ["", " ", "\r\n", ", "])
def test_texts_as_people_save_them(tmp_path, encoding, separator):
    (tmp_path / "bits").write_bytes((separator.join(TEXT) + "\n").encode(encoding))
    assert np.array_equal(read(tmp_path / "bits"), BITS)


@pytest.mark.parametrize("mark", [b"\xff\xfe", b"\xfe\xff", b"\xef\xbb\xbf", b"01"])
def test_packed_bits_may_begin_like_a_text(tmp_path, mark):
    content = mark + np.packbits(BITS).tobytes()
    (tmp_path / "bits").write_bytes(content)
    assert files.read_bits(tmp_path / "bits") == content


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b"", "is empty"),
        (f"{TEXT}\n012\n".encode(), "line 2: .* got '2'"),
        (f"bits\n{TEXT}".encode(), "line 1: .* got 'b'"),
        (BITS.tobytes(), "a byte for each bit"),
        (files.encoded(packed("bits", BITS), "npy")[:-5], "no whole .npy file"),
    ],
    ids=["empty", "digit", "title", "bytes", "cut"],
)
def test_unreadable_files(tmp_path, content, problem):
    (tmp_path / "bits").write_bytes(content)
    with pytest.raises(ValueError, match=problem):
        read(tmp_path / "bits")


def test_an_array_of_objects_is_not_unpickled(tmp_path):
    np.save(tmp_path / "bits.npy", np.array([0, None]), allow_pickle=True)
    with pytest.raises(ValueError, match="of numbers"):
        read(tmp_path / "bits.npy")


def test_parts_of_any_length_are_packed():
    joined = Appender(len(BITS))
    for part in np.split(BITS, [0, 1, 3, 8, 17, 17, 1000]):
        joined.append(part)
    assert np.array_equal(joined.bits().data, np.packbits(BITS))
    assert np.array_equal(joined.bits().unpacked(13, 9999), BITS[13:])


def test_a_new_file_is_private_and_never_replaced(tmp_path):
    files.write_new(tmp_path / "key", b"first")
    with pytest.raises(FileExistsError, match="never overwritten"):
        files.write_new(tmp_path / "key", b"second")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]
    assert os.name == "nt" or stat.S_IMODE((tmp_path / "key").stat().st_mode) == 0o600


@pytest.mark.parametrize("links", [True, False])
def test_a_name_that_is_taken_while_writing_is_kept(links, tmp_path, monkeypatch):
    def refused(*_):
        raise PermissionError(1, "Operation not permitted")

    if not links:
        monkeypatch.setattr(os, "link", refused)
    files.write_new(tmp_path / "key", b"first")
    monkeypatch.setattr(files, "check_new", lambda _: None)
    with pytest.raises(FileExistsError):
        files.write_new(tmp_path / "key", b"second")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]
    assert os.name == "nt" or stat.S_IMODE((tmp_path / "key").stat().st_mode) == 0o600


def test_a_file_is_compared_to_its_end(tmp_path):
    content = bytes(2 * files.CHUNK + 1)
    (tmp_path / "message").write_bytes(content)
    assert files.holds(tmp_path / "message", content)
    for other in (content[:-1], content[:-1] + b"1", content + b"1"):
        assert not files.holds(tmp_path / "message", other)


def test_a_full_disk_leaves_no_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        files.write_new(tmp_path / "key", b"secret")
    assert not list(tmp_path.iterdir())


def test_of_two_messages_made_at_once_the_first_holds(tmp_path):
    bits = packed("bits", BITS)

    def slower():
        only_message(tmp_path, bits, 1, lambda: b"quicker")
        return b"slower"

    assert only_message(tmp_path, bits, 1, slower) == b"quicker"


@pytest.mark.skipif(os.name == "nt", reason="cannot sync a folder")
def test_a_stored_message_and_its_name_reach_the_disk(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda handle: synced.append(os.fstat(handle).st_ino))
    only_message(tmp_path, packed("bits", BITS), 1, lambda: b"message")
    assert synced == [path.stat().st_ino for path in (*tmp_path.iterdir(), tmp_path)]


def test_the_generator_is_splitmix64():
    # The upper halves of the generator's well-known first outputs for the seed 0.
    assert expand(0, 0, 3).tolist() == [0xE220A839, 0x6E789E6A, 0x06C45D18]


def test_every_order_is_equally_likely(monkeypatch):
    monkeypatch.setattr(os, "urandom", np.random.default_rng(1).bytes)
    units, orders = [packed("bits", row) for row in np.eye(4)], Counter()
    for _ in range(600):
        permutation.draw(drawn := np.zeros(16, np.uint8), uniform=True)
        orders[tuple(int(permutation.permuted(unit, drawn, True).data[0]) for unit in units)] += 1
    assert set(orders) == set(itertools.permutations([128, 64, 32, 16]))
    assert stats.chisquare(list(orders.values())).pvalue > 0.001


def test_words_that_would_favour_a_place_are_drawn_again(monkeypatch):
    """With this bound, half of all words would fall on a third of the places."""
    monkeypatch.setattr(os, "urandom", np.random.default_rng(1).bytes)
    bound = 3 * 2**30
    words = permutation._fair_words(np.full(30_000, bound, np.uint32))
    places = words.astype(np.uint64) * bound >> 32
    assert stats.chisquare(np.bincount((places % 3).astype(int))).pvalue > 0.001


def test_a_seed_spreads_a_burst():
    burst = packed("bits", np.arange(2_500_000) < 100_000)
    spread = permutation.permuted(burst, np.arange(8, dtype=np.uint8), uniform=False)
    tenths = spread.unpacked(0, spread.size).reshape(10, -1).sum(axis=1)
    assert tenths.sum() == 100_000
    assert np.abs(tenths - 10_000.0).max() < 400
