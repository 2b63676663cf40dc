from benchmarks.formats import main, result_of


def test_the_longer_music_is_the_shorter_ten_times():
    (short, audio), (long, long_audio) = (result_of("song", 0.1, times) for times in (1, 10))
    assert (len(long.notes), len(long.beats)) == (10 * len(short.notes), 10 * len(short.beats))
    assert round(long_audio.duration_s / audio.duration_s, 6) == 10


def test_each_format_gets_a_row(capsys):
    assert main(["--minutes=0.05", "--repeats=1", "--music=piano", "--format=wav", "--format=quantised"]) == 0
    assert [line.split()[1] for line in capsys.readouterr().out.splitlines()] == [
        "format",
        "wav",
        "quantised",
    ]
