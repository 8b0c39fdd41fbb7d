from typing import Annotated, ClassVar

import pytest

from gnssdrv import InputError, custom

GOOD = {"wire": "PXYZ", "reply": custom.Ok(), "effect": custom.Effect.NOW, "repeatable": True}


def declare(base, name="Mine", annotations=None, **settings):
    namespace = {"__module__": __name__, "__annotations__": annotations or {}, **settings}
    return type(base)(name, (base,), namespace)


@pytest.mark.parametrize("name", ["Mine", "_SharedBase"])
@pytest.mark.parametrize(
    ("right", "wrong"),
    [("wire", "Wire"), ("reply", "replay"), ("effect", "efect"), ("repeatable", "repeatible")],
)
def test_a_misspelt_setting_gets_the_near_name(name, right, wrong):
    settings = {wrong if key == right else key: value for key, value in GOOD.items()}
    with pytest.raises(
        InputError, match=rf"{name}: {wrong} is no setting\. Did you mean {right}\?"
    ):
        declare(custom.Command, name, **settings)


@pytest.mark.parametrize("annotation", [bool, ClassVar[bool]])
def test_with_an_annotation_too(annotation):
    settings = {key: value for key, value in GOOD.items() if key != "repeatable"}
    with pytest.raises(InputError, match=r"repeatible .*repeatable"):
        declare(custom.Command, annotations={"repeatible": annotation}, repeatible=True, **settings)


def test_in_a_message():
    with pytest.raises(InputError, match=r"Did you mean aliases\?"):
        declare(custom.Message, wire="PXYZ", alias=("PABC",))
    with pytest.raises(InputError, match=r"Choose from wire, aliases\. A field needs a type"):
        declare(custom.Message, wire="PXYZ", count=0)


def test_constants_defaults_and_methods_are_no_settings():
    class Mine(custom.Command[custom.Ack]):
        wire, reply, effect = "PXYZ", custom.Ok(), custom.Effect.NOW
        wires: ClassVar[int] = 2
        _private = 3

        effects: Annotated[int, custom.Int(), "How many"] = 4

        def total(self):
            return self.wires + self._private + self.effects

    assert (Mine().total(), Mine(effects=5).total()) == (9, 10)
