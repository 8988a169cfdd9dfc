from viewcast.cli.scenario import Family
from viewcast.operations import scenarios


def test_the_command_offers_every_family():
    assert Family == scenarios.Family
