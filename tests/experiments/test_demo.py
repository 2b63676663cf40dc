from experiments.demo import main


def test_the_demo_prints_the_path_of_a_page_that_plays_a_fair_result(tmp_path, capsys, open_page):
    assert main([str(tmp_path / "demo")]) == 0
    path = tmp_path / "demo" / "demo.html"
    assert capsys.readouterr().out.splitlines()[-1] == str(path)
    tab = open_page(path)
    tab.click("#play")
    tab.wait_for_function("() => player.position > 0")
    assert float(tab.inner_text("dt:text('+ pitch') + dd").removesuffix("%")) > 70
