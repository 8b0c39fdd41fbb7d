"""Values at the edge of what a field can hold."""

from gnssdrv import profiles, pstm


def test_what_rounds_to_zero_is_written_without_a_sign():
    hold = pstm.SetEllipsoidPositionHold(
        enabled=True, latitude=-1e-12, longitude=-1e-12, ellipsoid_height_m=-1e-12
    )
    body = profiles.get("teseo-vi").dialect.prepare(hold).body
    assert body == "PSTMENABLEPOSITIONHOLD,1,0000.00000,N,00000.00000,E,0000.0000"
