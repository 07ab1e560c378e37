"""Reading and writing pose files."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from vo_app.errors import InputError
from vo_app.formats.trajectories import kitti_row, read_trajectory, tum_row
from vo_app.geometry.poses import rigid

POSE = np.array([[0, -1, 0, 1], [1, 0, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]])
"""The pose that every sample holds: a quarter turn about z, at (1, 2, 3)."""
MATRIX = "0 -1 0 1 1 0 0 2 0 0 1 3"
"""`POSE` as a row of KITTI's format."""
HALF = 0.5**0.5
"""The z and the w of the quaternion of `POSE`."""
ROSTOPIC = (
    "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.child_frame_id,"
    "field.transform.translation.x,field.transform.translation.y,field.transform.translation.z,"
    "field.transform.rotation.x,field.transform.rotation.y,field.transform.rotation.z,field.transform.rotation.w"
)
"""The header of a topic of transforms that was saved as CSV."""


def read(tmp_path, text, encoding="utf-8"):
    """Save the text as a pose file, and read it."""
    (tmp_path / "poses.txt").write_bytes(text.encode(encoding))
    return read_trajectory(tmp_path / "poses.txt")


@pytest.mark.parametrize(
    ("text", "number", "time_s"),
    [
        (MATRIX, 0, None),
        (f"7 {MATRIX}", 7, None),
        (f"2.5 {MATRIX}", None, 2.5),
        (f"2.5 1 2 3 0 0 {HALF} {HALF}", None, 2.5),
        (f"1403715524500000000 1 2 3 0 0 {HALF} {HALF}", None, 1403715524.5),
        (f"2500000000,1,2,3,{HALF},0,0,{HALF}" + ",0" * 9, None, 2.5),
        (
            f"#timestamp [ns],p_x [m],p_y [m],p_z [m],q_w [],q_x [],q_y [],q_z []\n15e17,1,2,3,{HALF},0,0,{HALF}",
            None,
            15e8,
        ),
        (f"1403715524500000000,1,2,3,{HALF},0,0,{HALF},", None, 1403715524.5),
        (f"1403715524500000000,1,2,3,{HALF},0,0,{HALF},7,8,9,", None, 1403715524.5),
        (f"{ROSTOPIC}\n16e17,4,15e17,world,body,1,2,3,0,0,{HALF},{HALF}", None, 15e8),
        (f"time_offset,time,pos_std_x,x,y,z,qw,qx,qy,qz\n9,2.5,9,1,2,3,{HALF},0,0,{HALF}", None, 2.5),
        (f"X;Y;Z;Time;QX;QY;QZ;QW;Note\n1;2;3;2,5;0;0;{HALF};{HALF};good", None, 2.5),
        (f"time_ms,x [mm],y [mm],z [mm],qw,qx,qy,qz\n2500,1000,2000,3000,{HALF},0,0,{HALF}", None, 2.5),
        (f"t,x,y,z,qw,qx,qy,qz\n,cm,cm,cm,,,,\n2.5,100,200,300,{HALF},0,0,{HALF}", None, 2.5),
        (f"t x y z qw qx qy qz\nms m m m - - - -\n2500 1 2 3 {HALF} 0 0 {HALF}", None, 2.5),
        (f"#timestamp [ns],x,y,z,qw,qx,qy,qz\n2.5,1,2,3,{HALF},0,0,{HALF}", None, 2.5),
        (f"stamp.sec,stamp.nanosec,x,y,z,w,i,j,k\n2,500000000,1,2,3,{HALF},0,0,{HALF}", None, 2.5),
        (f"t,rot_w,rot_x,rot_y,rot_z,pos_x,pos_y,pos_z\n2.5,{HALF},0,0,{HALF},1,2,3", None, 2.5),
        (f"frame,x,y,z,qw,qx,qy,qz\n7,1,2,3,{HALF},0,0,{HALF}", 7, None),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_every_format_gives_the_same_pose(tmp_path, text, number, time_s, encoding):
    trajectory = read(tmp_path, f"My drive\r\n{text}\r\n", encoding)
    np.testing.assert_allclose(trajectory.poses, [POSE], atol=1e-12)
    if time_s is None:
        assert trajectory.numbers.tolist() == [number]
        assert trajectory.times_s is None
    else:
        assert trajectory.numbers is None
        assert trajectory.times_s.tolist() == [time_s]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.000000e+00\n1.033914e-01\n", "looks like a list of times"),
        ("P0: 718 0 607 0 0 718 185 0 0 0 1 0\n", "looks like a calibration file"),
        ("718 0 607 0 0 718 185 0 0 0 1 0\n", "looks like a calibration file"),
        (f"{MATRIX}\n\n{MATRIX[:-2]}\n", "line 3: it has 11 columns"),
        (f"{MATRIX}\n1 0 0 0 0 1 0 0 0 0 -1 0\n", "line 2: .* no rotation"),
        (f"4 {MATRIX}\n4 {MATRIX}\n", "line 2: this frame already has a pose"),
        ("0 1 2 3 0 0 0 1\n1 1 2 3 0 0 0 0\n", "line 2: the quaternion"),
        ("".join(f"{k // 5} {k} 0 0 0 0 0 1\n" for k in range(10)), "line 2: .* have the timestamp of an earlier"),
        ("time,x,px,y,z,qx,qy,qz,qw\n0,1,2,0,0,0,0,0,1", "both 'x' and 'px' could be meant"),
        ("1 2 3\n", "line 1: it has 3 columns, but should hold a pose"),
    ],
)
def test_what_is_no_trajectory_is_refused_for_what_it_is(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_timed_poses_are_sorted_and_a_repeated_time_counts_once(tmp_path):
    trajectory = read(tmp_path, "2 20 0 0 0 0 0 1\n1 10 0 0 0 0 0 1\n2 21 0 0 0 0 0 1\n")
    assert trajectory.times_s.tolist() == [1, 2]
    assert trajectory.poses[:, 0, 3].tolist() == [10, 20]
    assert "taken to be x y z w" in trajectory.notes[0]
    assert "1 rows" in trajectory.notes[1]


def test_evo_reads_our_rows_to_nine_digits(tmp_path):
    evo = pytest.importorskip("evo.tools.file_interface")
    half_turns = Rotation.from_rotvec(np.pi * np.eye(3)).as_matrix()
    rotations = np.concatenate([Rotation.random(20, random_state=0).as_matrix(), half_turns])
    poses = rigid(rotations, np.random.default_rng(0).uniform(-9, 9, (23, 3)))
    times_s = 1403715524.907143 + np.arange(23) / 20
    (tmp_path / "kitti.txt").write_text("".join(kitti_row(pose) + "\n" for pose in poses))
    (tmp_path / "tum.txt").write_text("".join(tum_row(*row) + "\n" for row in zip(times_s, poses, strict=True)))

    kitti = evo.read_kitti_poses_file(tmp_path / "kitti.txt")
    tum = evo.read_tum_trajectory_file(tmp_path / "tum.txt")
    np.testing.assert_allclose(kitti.poses_se3, poses, rtol=0, atol=1e-9)
    np.testing.assert_allclose(tum.poses_se3, poses, rtol=0, atol=5e-9)
    assert tum.timestamps.tolist() == times_s.tolist()
    assert kitti.check()[0]
    assert tum.check()[0]


def test_eurocs_own_truth_reads_as_evo_reads_it(real_data):
    evo = pytest.importorskip("evo.tools.file_interface")
    path = real_data / "trajectories/euroc_V1_02_groundtruth_head.csv"
    ours = read_trajectory(path)
    theirs = evo.read_euroc_csv_trajectory(path)
    np.testing.assert_allclose(ours.poses, theirs.poses_se3, atol=1e-9)
    np.testing.assert_allclose(ours.times_s, theirs.timestamps, rtol=0, atol=1e-6)
