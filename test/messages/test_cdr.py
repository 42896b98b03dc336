import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from attitude_ros.messages import cdr
from attitude_ros.recordings.bags.decode import FORWARD_AND_YAW_RATE, IMU, ODOMETRY, decode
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
    stamp_ns, values, whole = decode(batch, IMU, ros1=False)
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
    assert values[FORWARD_AND_YAW_RATE[ODOMETRY]].tolist() == [1.25, 0.5]


@given(st.lists(st.binary(max_size=200), min_size=1, max_size=4), st.booleans())
def test_bytes_too_short_for_an_imu_are_marked_and_raise_nothing(batch, ros1):
    assert decode(batch, IMU, ros1).whole.tolist() == [False] * len(batch)
