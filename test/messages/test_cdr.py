import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from attitude_ros.messages import cdr
from attitude_ros.messages.decode import IMU, ODOMETRY, decode
from test.rigs.recordings import TF, Messages, store

frames = st.text(st.characters(exclude_categories=["Cs", "Cc"]), max_size=12)
stamps = st.integers(0, 2**31 * 10**9 - 1)


@given(frames, frames, stamps)
def test_a_transform_packs_to_the_bytes_that_rosbags_gives(parent, child, stamp):
    message = Messages().tf(parent, child, (1.0, 2.0, 3.0), (4.0, 5.0, 6.0, 7.0))
    message.transforms[0].header = Messages().header(stamp, parent)
    template = cdr.transform(parent, child)
    expected = bytes(store().serialize_cdr(message, TF))
    assert template.pack(stamp, *range(1, 8)) == expected
    assert template.pack_many(np.array([stamp]), np.arange(1.0, 8.0)[None]).tobytes() == expected


def test_the_matrix_is_three_rows_of_three_columns():
    message = store().deserialize_cdr(cdr.matrix().pack(0, *range(9)), "std_msgs/msg/Float64MultiArray")
    assert [(dim.size, dim.stride) for dim in message.layout.dim] == [(3, 9), (3, 3)]
    assert message.data.tolist() == list(range(9))


@given(st.lists(st.tuples(frames, stamps, st.booleans()), min_size=1, max_size=5))
def test_a_batch_decodes_whatever_its_frames_and_byte_orders(headers):
    batch = [
        bytes(
            store().serialize_cdr(
                Messages().imu(stamp, (1, 2, 3), (4, 5, 6), frame), IMU, little_endian=little
            )
        )
        for frame, stamp, little in headers
    ]
    stamp_ns, values, whole, _ = decode(batch, IMU, ros1=False)
    assert whole.all()
    assert stamp_ns.tolist() == [stamp for _, stamp, _ in headers]
    assert (values[:, cdr.IMU_GYRO] == (1, 2, 3)).all()
    assert (values[:, cdr.IMU_ACCEL] == (4, 5, 6)).all()


@given(frames, frames, st.booleans())
def test_odometry_gives_its_speed_and_yaw_rate_whatever_its_two_frames(frame, child, ros1):
    message = Messages(ros1).odometry(5, 1.25, 0.5)
    message.header.frame_id, message.child_frame_id = frame, child
    serialize = store(ros1).serialize_ros1 if ros1 else store().serialize_cdr
    (values,) = decode([bytes(serialize(message, ODOMETRY))], ODOMETRY, ros1).values
    assert values[[43, 48]].tolist() == [1.25, 0.5]


@given(st.lists(st.binary(max_size=200), min_size=1, max_size=4), st.booleans())
def test_bytes_too_short_for_an_imu_are_marked_and_raise_nothing(batch, ros1):
    assert decode(batch, IMU, ros1).whole.tolist() == [False] * len(batch)


# As Cyclone DDS's Python binding serialises them in XCDR2: stamped 1 s + 2 ns, in the frame "base".
XCDR2_VECTOR = bytes.fromhex(
    "00070000 01000000 02000000 05000000 6261736500000000 000000000000f03f 0000000000000040 0000000000000840"
)
XCDR2_TRANSFORM = bytes.fromhex(
    "00070000 58000000 01000000 01000000 02000000 05000000 6261736500000000 04000000 696d7500"
) + struct.pack("<7d", *range(7))


def test_xcdr2_aligns_its_floats_to_four_bytes():
    stamp_ns, frame, offset, order = cdr.read_header(XCDR2_VECTOR)
    assert (stamp_ns, frame) == (10**9 + 2, "base")
    assert struct.unpack_from(f"{order}3d", XCDR2_VECTOR, offset) == (1, 2, 3)
    assert list(cdr.read_transforms(XCDR2_TRANSFORM)) == [(10**9 + 2, "base", "imu", tuple(range(7)))]


@pytest.mark.parametrize(
    ("number", "name"), [(2, "PL_CDR"), (3, "PL_CDR"), (9, "D_CDR2"), (11, "PL_CDR2"), (4, "0x0004")]
)
def test_any_other_encoding_is_refused_by_name(number, name):
    with pytest.raises(cdr.EncodingError, match=rf"\({name}\)"):
        cdr.read_header(bytes([0, number]) + XCDR2_VECTOR[2:])


@given(frames, frames, stamps, st.booleans())
def test_a_transform_is_read_as_rosbags_wrote_it(parent, child, stamp, little):
    message = Messages().tf(parent, child, (1.0, 2.0, 3.0), (4.0, 5.0, 6.0, 7.0))
    message.transforms[0].header = Messages().header(stamp, parent)
    message.transforms *= 2
    data = bytes(store().serialize_cdr(message, TF, little_endian=little))
    assert list(cdr.read_transforms(data)) == [(stamp, parent, child, tuple(range(1, 8)))] * 2


def test_a_covariance_of_minus_one_marks_only_a_vector_of_zeros_as_absent():
    rows = np.array([[0, 0, 0, -1], [0, 0, 9.8, -1], [0, 0, 0, 0], [1e-9, 0, 0, -1]])
    assert cdr.is_absent(*rows.T).tolist() == [True, False, False, False]
    assert [cdr.is_absent(*row) for row in rows.tolist()] == [True, False, False, False]
