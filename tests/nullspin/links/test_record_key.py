import nullspin
from tests.nullspin.links.flights import numbers, saved, short


def test_link_record_decides_whether_there_is_a_recording_and_changes_no_number(command, tmp_path):
    for record in (True, False):
        tables = short(duration_s=3, settle_s=0, faults=[], require={}, link={"record": record})
        folder = tmp_path / str(record)
        status, said = command(
            "run", saved(tmp_path / "craft.toml", tables), "--link", "serial", "--out", folder
        )
        assert status == 0, said
        assert (folder / "recording.mcap").exists() == record
        assert numbers(folder) == numbers(nullspin.run(tables))
