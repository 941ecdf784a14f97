from ledbench.drivers.chips.model import Model
from ledbench.drivers.chips.outputs import uncertain_outputs
from ledbench.profiles.parts import load_profile


def test_an_uncertain_write_puts_every_register_in_doubt_until_it_is_written_again():
    model = Model(load_profile("sc644"), known=True)
    model.write(0, 0x01, 0x14, sure=False)
    assert len(uncertain_outputs(model, 1)) == 10
    model.write(0, 0x00, 0x01)
    model.write(0, 0x05, 0x00)
    assert set(uncertain_outputs(model, 1)) == {"BL1", "LDO2", "LDO3", "LDO4"}
    model.set_awake(False)
    assert uncertain_outputs(model, 1) == ()
