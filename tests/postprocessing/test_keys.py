"""From a plan to two equal keys, and what stands in the way of a wrong one."""

import dataclasses
import functools
import hashlib
import json
import math
import os
import tracemalloc
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import qkdcore
from qkdcore import ReconciliationError, alice_key, bob_key
from qkdcore._postprocessing import distillation, frames, messages, permutation
from qkdcore._postprocessing.bits import packed
from qkdcore._postprocessing.messages import KeyHeader

PHOTONS = {"source": "single-photon", "signals": 1e5, "pz": 0.7, "alpha": 1.02}
LASER = {"intensities": [0.5, 0.15, 0], "probabilities": [0.6, 0.3, 0.1], "alpha": 1.02, "pz": 0.6}
PLANS = {
    "plain": PHOTONS,
    "noise": PHOTONS | {"q": 0.05},
    "blocks": PHOTONS | {"m": 3, "q": 0.05, "signals": 4e5},
    "distilled": PHOTONS | {"distil": 2, "sample_z": 0.2, "signals": 4e5},
    "laser": LASER | {"signals": 1e6},
    "stopped": LASER | {"key_clicks": 100_001, "key_from": "signal"},
    "both bases": LASER | {"signals": 1e6, "sample_z": 0.4, "sample_x": 0.4},
}


@functools.cache
def plan_of(name):
    return qkdcore.plan_key(0, dark=1e-6, misalignment=0.01, eps_cor=1e-6, **PLANS[name])


@functools.cache
def chain(name):
    plan, exchange = plan_of(name), {}
    run = qkdcore.simulate_run(plan, rng=1)
    if plan.distil > 1:
        parities = qkdcore.alice_parities(run.alice, distil=plan.distil)
        exchange = {"parities": parities, "verdicts": qkdcore.bob_verdicts(run.bob, parities)}
    settings = {"m": plan.m, "q": plan.q, "distil": plan.distil}
    leak = qkdcore.needed_leak(len(run.alice), run.p, **settings, verdicts=exchange.get("verdicts"))
    # With more than is needed, so that the system's randomness cannot fail a test.
    length = qkdcore.key_length(**run.counts, leak=leak + leak // 5, plan=plan)
    key, message = alice_key(run.alice, length, p=run.p, **exchange)
    return SimpleNamespace(
        **vars(run), length=length, key=key, message=message, exchange=exchange, needed=leak
    )


def resealed(message):
    return bytes(message[:-32]) + hashlib.sha256(message[:-32]).digest()


@pytest.mark.parametrize("name", PLANS)
def test_both_sides_get_the_key_and_send_what_was_charged(name):
    run = chain(name)
    assert bob_key(run.bob, run.message, parities=run.exchange.get("parities")) == run.key
    assert len(run.key) == run.length.length // 8 > 100
    assert len(run.alice) == run.length.raw_bits
    header, sections = messages.read("message", run.message, KeyHeader)
    assert header.frames.number * header.frames.code().checks <= run.length.leak
    assert len(sections["syndromes"]) <= math.ceil(run.length.leak / 8)
    assert header.tag_bits == run.length.verification == 20
    assert len(sections["tag"]) == 3
    assert sections["tag"][-1] % 16 == 0


def test_the_key_is_the_toeplitz_hash_of_the_permuted_bits():
    run = chain("plain")
    header, sections = messages.read("message", run.message, KeyHeader)
    size = len(run.alice)
    bits = permutation.permuted(packed("bits", run.alice), sections["permutation"], False)
    diagonals = np.unpackbits(sections["amplification_seed"], count=size + header.key_bits - 1)
    hashed = qkdcore.amplify(bits.unpacked(0, size), header.key_bits, np.roll(diagonals, 1 - size))
    assert np.packbits(hashed).tobytes() == run.key


@pytest.mark.parametrize("name", ["plain", "blocks"])
def test_only_the_charged_sections_depend_on_the_bits(name, monkeypatch):
    run, found = chain(name), []
    for bits in (run.alice, run.bob):
        monkeypatch.setattr(os, "urandom", np.random.default_rng(5).bytes)
        found.append(messages.read("", alice_key(bits, run.length, p=run.p)[1], KeyHeader))
    (header, first), (other, second) = found
    differing = {name for name in first if not np.array_equal(first[name], second[name])}
    assert header == other
    assert differing == {"syndromes", "tag"} | ({"parities"} if name == "blocks" else set())


def test_each_call_draws_afresh():
    run = chain("plain")
    again = alice_key(run.alice, run.length, p=run.p)[1]
    first, second = (messages.read("", each, KeyHeader)[1] for each in (run.message, again))
    for name in ("permutation", "verification_seed", "amplification_seed"):
        assert not np.array_equal(first[name], second[name])
    assert not np.array_equal(first["verification_seed"][:16], first["amplification_seed"][:16])


@pytest.mark.parametrize("name", ["noise", "blocks"])
def test_the_planned_noise_is_added(name):
    """On a raw key of zeros, only the flips can make a key, or a parity of 1."""
    run = chain(name)
    key, message = alice_key(np.zeros_like(run.alice), run.length, p=run.p)
    assert any(key)
    if name == "blocks":
        sections = messages.read("", message, KeyHeader)[1]
        assert np.unpackbits(sections["parities"]).mean() == pytest.approx(0.095, abs=0.006)
        assert len(sections["permutation"]) == 4 * len(run.alice)


def test_several_frames_threads_packed_bits_and_progress(monkeypatch):
    monkeypatch.setattr(frames, "FRAME", 15_000)
    run, shares = chain("plain"), [[], []]
    length = dataclasses.replace(run.length, leak=run.length.leak * 1.5)
    alice, bob = (np.packbits(bits).tobytes() for bits in (run.alice, run.bob))
    key, message = alice_key(alice, length, p=run.p, progress=shares[0].append)
    assert bob_key(bob, message, workers=2, progress=shares[1].append) == key
    for side in shares:
        assert len(side) == 5
        assert side[-1] == 1


@pytest.mark.parametrize("name", ["noise", "blocks", "distilled"])
def test_every_step_reports_progress_up_to_one(name, tmp_path):
    run = chain(name)
    parities = run.exchange.get("parities")
    alice = functools.partial(alice_key, run.alice, run.length, p=run.p, store=tmp_path)
    steps = [functools.partial(alice, **run.exchange)] * 2
    steps.append(functools.partial(bob_key, run.bob, run.message, parities=parities))
    if parities:
        steps.append(functools.partial(qkdcore.alice_parities, run.alice, distil=2))
        steps.append(functools.partial(qkdcore.bob_verdicts, run.bob, parities))
    for step in steps:
        step(progress=(shares := []).append)
        assert shares == sorted(shares)
        assert 0 < shares[0] <= shares[-1] == 1


def test_a_long_message_is_in_memory_once(monkeypatch):
    for module in (permutation, distillation):
        monkeypatch.setattr(module, "CHUNK", 2**12)
    bits = np.random.default_rng(6).bytes(2**17)
    tracemalloc.start()
    try:
        message = qkdcore.alice_parities(bits, distil=2, raw_bits=2**20)
        assert len(message) < tracemalloc.get_traced_memory()[1] < 1.2 * len(message)
    finally:
        tracemalloc.stop()


def test_a_message_of_version_1_stays_readable():
    stored = json.loads((Path(__file__).parents[1] / "data" / "messages-1.json").read_text())
    assert len(stored) == 3
    for case in stored:
        bits, message, key = (bytes.fromhex(case[name]) for name in ("bob", "message", "key"))
        assert bob_key(bits, message, parities=bytes.fromhex(case["parities"]) or None) == key


@pytest.mark.parametrize("name", ["plain", "blocks", "distilled"])
def test_a_retry_gives_the_stored_message_and_the_same_key(name, tmp_path):
    run = chain(name)
    first = alice_key(run.alice, run.length, p=run.p, store=tmp_path, **run.exchange)
    bits = np.packbits(run.alice).tobytes()
    assert alice_key(bits, run.length, p=run.p, store=tmp_path, **run.exchange) == first
    other = dataclasses.replace(run.length, leak=run.length.leak + 100)
    with pytest.raises(ValueError, match=r"has leak = .* a second message would void"):
        alice_key(run.alice, other, p=run.p, store=tmp_path, **run.exchange)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [first[1]]


def test_a_second_message_is_warned_of_where_no_store_prevents_it(tmp_path):
    run = chain("plain")
    bits = np.random.default_rng(8).integers(2, size=len(run.alice))
    with warnings.catch_warnings(action="error"):
        for _ in range(2):
            alice_key(bits, run.length, p=run.p, store=tmp_path)
    with pytest.warns(UserWarning, match="sending two voids the key") as caught:
        alice_key(bits, run.length, p=run.p)
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="sending two voids the key"):
        qkdcore.alice_parities(bits, distil=2)


def test_stored_parities_bar_any_other_first_message(tmp_path):
    run = chain("plain")
    first = qkdcore.alice_parities(run.alice, distil=2, store=tmp_path)
    assert qkdcore.alice_parities(run.alice, distil=2, store=tmp_path) == first
    with pytest.raises(ValueError, match="has distil=2; a second message"):
        qkdcore.alice_parities(run.alice, distil=3, store=tmp_path)
    with pytest.raises(ValueError, match="got Alice's parities"):
        alice_key(run.alice, run.length, p=run.p, store=tmp_path)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"estimate": True}, "an estimate"),
        ({"has_key": False, "reason": "too short"}, "no key: too short"),
        ({"length": 7}, "shorter than one byte"),
        ({"length": np.array([80, 80])}, "one run"),
        ({"length": 10**6}, "cannot give a key of"),
        ({"raw_bits": 1000}, "is for 1000 raw bits"),
        ({"raw_bits": 2**31 + 1}, "at most 2\\^31"),
        ({"leak": 1000}, "leak of 1000 bits, and the code needs"),
        ({"distil": 2}, "needs Alice's parities"),
    ],
)
def test_lengths_that_alice_refuses(change, problem):
    run = chain("plain")
    with pytest.raises(ValueError, match=problem):
        alice_key(run.alice, dataclasses.replace(run.length, **change), p=run.p)


def test_packed_bits_with_more_in_their_last_byte_are_refused():
    run = chain("stopped")
    with pytest.raises(ValueError, match="100001 raw bits, got 100008"):
        alice_key(np.packbits([*run.alice, 1]).tobytes(), run.length, p=run.p)


def test_the_wrong_bits_give_no_key():
    run, rng = chain("plain"), np.random.default_rng(3)
    for bits in (run.bob ^ (rng.random(len(run.bob)) < 0.02), run.bob[::-1]):
        with pytest.raises(ReconciliationError, match="more errors than the message was made for"):
            bob_key(bits, run.message)
    with pytest.raises(ReconciliationError, match=f"is for {len(run.bob)} raw bits"):
        bob_key(run.bob[1:], run.message)


def test_verification_catches_other_bits_with_the_right_syndrome(monkeypatch):
    run, decode = chain("plain"), frames.decode

    def wrongly(*arguments):
        bits, iterations = decode(*arguments)
        bits[-1] ^= 1
        return bits, iterations

    monkeypatch.setattr(frames, "decode", wrongly)
    with pytest.raises(ReconciliationError, match="verification failed"):
        bob_key(run.bob, run.message)


def test_a_changed_seed_fails_even_with_a_fresh_checksum():
    run = chain("plain")
    changed = bytearray(run.message)
    changed[-500] ^= 1
    with pytest.raises(ReconciliationError, match="damaged"):
        bob_key(run.bob, changed)
    with pytest.raises(ReconciliationError, match="verification failed"):
        bob_key(run.bob, resealed(changed))


@pytest.mark.parametrize(
    ("damage", "problem"),
    [
        (lambda message: b"", "cut short"),
        (lambda message: message[:-1], "cut short"),
        (lambda message: message + b"\n", "too long"),
        (lambda message: b"intensity,key\n" * 9, "not a message of qkdcore"),
        (lambda message: message[:8] + b"\2" + message[9:], "version 2"),
        (lambda message: chain("distilled").exchange["verdicts"], "got Bob's verdicts"),
    ],
)
def test_errors_name_what_is_wrong_with_a_message(damage, problem):
    run = chain("plain")
    with pytest.raises(ReconciliationError, match=problem):
        bob_key(run.bob, damage(run.message))


@pytest.mark.parametrize("kind", ["message", "parities", "verdicts"])
def test_the_parser_on_random_damage(kind):
    stored = json.loads((Path(__file__).parents[1] / "data" / "messages-1.json").read_text())[-1]
    good = {name: bytes.fromhex(value) for name, value in stored.items()}
    good["verdicts"] = qkdcore.bob_verdicts(good["bob"], good["parities"])
    rng, errors = np.random.default_rng(4), set()
    for trial in range(250):
        damaged = bytearray(good[kind])
        at = int(rng.integers(min(len(damaged), 130) if trial % 3 else len(damaged)))
        if trial % 5:
            damaged[at] ^= int(rng.integers(1, 256))
        else:
            damaged[at : at + int(rng.integers(1, 50))] = rng.bytes(int(rng.integers(9)))
        given = good | {kind: resealed(damaged) if trial % 2 else bytes(damaged)}
        try:
            if kind == "verdicts":
                qkdcore.needed_leak(1200, 0.1, distil=2, verdicts=given[kind])
            else:
                key = bob_key(good["bob"], given["message"], parities=given["parities"])
                assert key == good["key"]
            assert trial % 2
        except ReconciliationError as error:
            errors.add(str(error).split(":")[0])
    assert len(errors) >= 5


def test_messages_of_another_exchange_are_refused():
    run = chain("distilled")
    parities = qkdcore.alice_parities(run.alice, distil=2)
    with pytest.raises(ReconciliationError, match="answer other parities"):
        alice_key(run.alice, run.length, p=run.p, **run.exchange | {"parities": parities})
    with pytest.raises(ReconciliationError, match="made from other bits"):
        alice_key(run.bob, run.length, p=run.p, **run.exchange)
    with pytest.raises(ReconciliationError, match="follows other verdicts"):
        bob_key(run.bob, run.message, parities=parities)
    with pytest.raises(ReconciliationError, match="needs Alice's parities"):
        bob_key(run.bob, run.message)
    assert run.needed < qkdcore.needed_leak(len(run.alice), run.p, distil=2) < 1.01 * run.needed


@pytest.mark.parametrize("name", ["laser", "stopped", "both bases"])
def test_simulated_runs_scatter_around_the_plan(name):
    plan, run = plan_of(name), chain(name)
    for count, mean in plan.expected_counts(whole=False).items():
        if count != "leak":
            assert np.all(np.abs(np.subtract(run.counts[count], mean)) < 5 * np.sqrt(mean) + 3)
    assert np.mean(run.alice != run.bob) == pytest.approx(plan.error_rate, abs=0.002)
    assert run.alice.mean() == pytest.approx(0.5, abs=0.01)
    assert run.counts.get("signals", plan.signals) == pytest.approx(plan.signals, rel=0.02, abs=0)
    assert qkdcore.simulate_run(plan, rng=1).counts == run.counts
    assert qkdcore.simulate_run(plan, rng=2).counts != run.counts


def test_a_run_too_large_to_simulate():
    with pytest.raises(ValueError, match="at most 2\\^31 raw bits"):
        qkdcore.simulate_run(dataclasses.replace(plan_of("plain"), signals=1e12))
