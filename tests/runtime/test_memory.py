import pytest

from dlba.runtime.memory import node_memory


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", {"job/memory.max": "4096\n", "job/step/memory.max": "max\n"}),
        ("5:cpu:/x\n4:memory:/job", {"memory/job/memory.limit_in_bytes": "4096\n"}),
    ],
)
def test_a_control_group_limits_the_memory(tmp_path, line, files):
    unlimited = node_memory(tmp_path)
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in {**named, "proc/self/cgroup": line}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert node_memory(tmp_path) == 4096 < unlimited
