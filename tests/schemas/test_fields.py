from viewcast.operations.scenarios import scenario
from viewcast.schemas.request.cell import EnergyRequest


def test_a_request_is_dumped_without_a_warning_and_reads_back():
    request = EnergyRequest.model_validate(scenario("macro", 2))
    request.server.synthesis_energy_j = 2
    dumped = request.model_dump(warnings="error")
    assert (dumped["user_energy_weight"], dumped["server"]["synthesis_energy_j"]) == (1, 2)
    assert EnergyRequest.model_validate_json(request.model_dump_json(warnings="error")) == request
