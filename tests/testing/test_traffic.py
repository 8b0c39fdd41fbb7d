from gnssdrv.testing.traffic import Traffic


def test_noise_cannot_drive_the_terminal():
    traffic = Traffic()
    for chunk in (b"\x1b[2J\x00\x9b$GP", b"GGA\r\r\n", b"x" * 100_000, b"\n$cut"):
        traffic.received(chunk)
    assert [line[9:] for line in traffic.render().split("\n")] == [
        r"< \x1b[2J\x00\x9b$GPGGA\r",
        f"< {'x' * 240} ...",
        "< $cut (no line end)",
    ]


def test_a_command_and_its_reply_outlast_a_flood():
    traffic = Traffic()
    traffic.sent(b"$PSTMSAVEPAR*58\r\n")
    traffic.received(b"$PSTMDRSENMSG,30\r\n" * 500 + b"$PSTMSAVEPAROK\r\n" + b"$GPGGA\r\n" * 9000)
    text = traffic.render()
    assert "> $PSTMSAVEPAR*58\n" in text
    assert "< $PSTMSAVEPAROK\n" in text
    assert "... 8940 lines left out" in text
    assert text.count("\n") < 70
