from viewcast import scenarios
from viewcast.cli.scenario import Family


def test_the_command_offers_every_family():
    assert Family == scenarios.Family
