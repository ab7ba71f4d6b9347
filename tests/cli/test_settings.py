"""One settings file for all commands."""

import pytest

from motifstream.cli.main import load_commands, main

SHARED = """
brokers = ["127.0.0.1:1", "127.0.0.1:2"]
topic = "flows"
delta = "10s"
state_dir = "/var/lib/motifstream"
sample_rate = "auto"
shifts = 8
"""


@pytest.fixture
def settings_of(tmp_path, monkeypatch):
    """The settings that a command would run with. It is not run."""

    def settings_of(command, *flags, file=SHARED):
        (tmp_path / "settings.toml").write_text(file)
        runs = []
        monkeypatch.setattr(load_commands()[command], "run", runs.append)
        main([command, *flags, "--config", str(tmp_path / "settings.toml")])
        return runs[0] if runs else None

    return settings_of


def test_the_demo_keeps_out_of_the_services_state(settings_of):
    assert settings_of("serve")["state_dir"] == "/var/lib/motifstream"
    assert settings_of("demo")["state_dir"] is None
    assert settings_of("demo", file=SHARED + '[demo]\nstate_dir = "demo"')["state_dir"] == "demo"


@pytest.mark.parametrize("command", ["estimate", "backtest"])
def test_an_automatic_sample_rate_means_nothing_to_a_file_command(settings_of, command):
    settings = settings_of(command, "-")
    assert settings["sample_rate"] == 1 and "sample_rate" not in settings.given


def test_a_flag_overrules_a_setting_in_the_file_that_contradicts_it(settings_of):
    assert "shifts" in settings_of("estimate", "-").given
    assert "shifts" not in settings_of("estimate", "-", "--error", "1%").given
    assert settings_of("estimate", "-", "-b", "2", file='delta = 1\nerror = "1%"')["error"] is None
    assert {"error", "shifts"} <= settings_of("estimate", "-", "--error", "1%", "-b", "2").given


def test_a_commands_own_table_overrides_the_shared_part_for_it_alone(settings_of):
    file = SHARED + "[serve]\nshifts = 2"
    assert settings_of("serve", file=file)["shifts"] == 2
    assert settings_of("serve", "-b", "3", file=file)["shifts"] == 3
    assert settings_of("estimate", "-", file=file)["shifts"] == 8


def test_no_item_of_a_list_is_dropped(settings_of, capsys):
    assert settings_of("serve")["brokers"] == "127.0.0.1:1,127.0.0.1:2"
    assert settings_of("estimate", "-", file="delta = 1\nshifts = [2, 3]") is None
    assert "shifts: '2,3' is not a whole number" in capsys.readouterr().err


def test_a_table_takes_only_its_commands_settings(settings_of, capsys):
    assert settings_of("serve", file=SHARED + "[count]\nstate_dir = 'x'") is None
    assert "[count]: unknown setting 'state_dir'" in capsys.readouterr().err
