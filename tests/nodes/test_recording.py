"""SigMF recordings as other programs write them."""

import numpy as np
import pytest
import sigmf

from cochannel.nodes.recording import MAX_SAMPLES, read_recording, recording_file
from support.surroundings import write_recording

TONE = np.exp(2j * np.pi * np.arange(64) / 16)
PAIRS = TONE.view(np.float64)


@pytest.mark.parametrize(
    ("datatype", "values"),
    [
        ("cf32_le", (1e-6 * PAIRS).astype("<f4")),
        ("cf64_be", PAIRS.astype(">f8")),
        ("ci16_le", (30_000 * PAIRS).round().astype("<i2")),
        ("ci8", (120 * PAIRS).round().astype("i1")),
        ("cu8", (127.5 + 120 * PAIRS).round().astype("u1")),
    ],
)
def test_every_sample_type_gives_the_signal_at_unit_power(tmp_path, datatype, values):
    recording = read_recording(write_recording(tmp_path / "tone", values, 2e6, datatype))
    assert recording.sample_rate == 2e6
    assert recording.samples == pytest.approx(TONE, abs=0.01)


@pytest.mark.parametrize("ending", ["", ".sigmf-meta", ".sigmf-data", ".sigmf"])
def test_what_the_sigmf_library_writes_is_found_by_any_of_its_names(tmp_path, ending):
    data = tmp_path / "at 2.4 GHz.sigmf-data"
    TONE.astype(np.complex64).tofile(data)
    written = sigmf.SigMFFile(
        data_file=data, global_info={"core:datatype": "cf32_le", "core:sample_rate": 48e3}
    )
    written.add_capture(0)
    written.tofile(data.with_suffix(".sigmf-meta"))
    written.archive(str(data.with_suffix(".sigmf")))
    recording = read_recording(recording_file(tmp_path / f"at 2.4 GHz{ending}"))
    assert recording.sample_rate == 48e3
    assert recording.samples == pytest.approx(TONE, abs=1e-6)


@pytest.mark.parametrize(
    ("values", "fields", "message"),
    [
        (np.zeros(4, np.complex64), {}, "not all zero"),
        (np.full(4, np.nan, np.complex64), {}, "must be finite"),
        (np.ones(3, np.float32), {}, "whole samples of cf32_le"),
        (np.ones(4, np.complex64), {"core:num_channels": 2}, "must have one channel"),
        (np.ones(4, np.complex64), {"core:sha512": "00"}, "cut short or changed"),
        (np.ones(4, np.complex64), {"core:datatype": "iq"}, "core:datatype must be"),
        (np.ones(4, np.complex64), {"core:trailing_bytes": 8}, "only samples"),
    ],
)
def test_a_fault_names_the_file(tmp_path, values, fields, message):
    with pytest.raises(ValueError, match=f"bad.sigmf-meta: .*{message}"):
        read_recording(write_recording(tmp_path / "bad", values, 1e6, **fields))


def test_a_recording_past_the_limit_is_refused_unread(tmp_path):
    meta = write_recording(tmp_path / "long", np.ones(1, np.complex64), 1e6)
    with meta.with_suffix(".sigmf-data").open("wb") as file:
        file.truncate(2**36)
    with pytest.raises(ValueError, match=f"limit of {MAX_SAMPLES} samples"):
        read_recording(meta)
