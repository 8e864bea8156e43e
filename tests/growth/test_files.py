import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import mortex_hpc as mx
from mortex_hpc._cli.main import main

MODEL = """
plane = "stress"
materials.steel = { E = 200e3, nu = 0.3 }
[[bodies]]
name = "plate"
mesh = { generate = "rectangle", x = [0, 400], y = [-400, 400], n = 6, order = 2 }
material = "steel"
fix = [{ on = "bottom", y = 0 }, { at = [400, -400], x = 0 }]
traction = { on = "top", value = [0, 100] }
[[bodies]]
name = "crack"
feature = { type = "edge_crack", at = [0, 7], length = 1 }
[growth]
crack = "crack"
law = { C = 1e-13, m = 3 }
extension = 0.2
"""
LIFE = 2 * (1 - 1.2**-0.5) / (1e-13 * (112.15 * np.pi**0.5) ** 3)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "model.toml").write_text(MODEL)
    return tmp_path / "model.toml"


def test_command_writes_the_growth_its_table_and_its_pictures(file, capsys):
    assert main(["grow", str(file), "--gif"]) == 0
    assert "Step 2: length" in capsys.readouterr().out
    growth = mx.load(file.with_name("model-growth.h5"))
    assert growth.life == pytest.approx(LIFE, rel=0.005)
    assert growth.K_I[-1, 0] == growth.result.cracks("crack")[0].K_I
    rows = list(csv.DictReader(file.with_name("model-growth.csv").read_text().splitlines()))
    assert [float(row["a"]) for row in rows] == growth.length[:, 0].tolist()
    assert [float(row["beta_sigma"]) for row in rows] == pytest.approx([112.15] * len(rows), rel=0.002)
    with Image.open(file.with_name("model-growth-path.gif")) as frames:
        assert frames.n_frames == len(rows)
    assert all(file.with_name(f"model-growth-{each}.png").stat().st_size > 5000 for each in ("path", "K", "life"))


def test_version_1_file_opens_whole():
    growth = mx.load(Path(__file__).with_name("growth-version-1.h5"))
    assert (growth.stopped, growth.names, growth.reasons) == ("extension", ("crack",), ("extension",))
    assert growth.life == pytest.approx(LIFE, rel=0.005)
    assert growth.paths[0][-1] == pytest.approx((1.2, 7), abs=1e-3)
    assert growth.K_I[-1, 0] == growth.result.cracks("crack")[0].K_I


def test_life_is_a_figure_of_a_study_and_follows_the_law(file):
    study_file = file.with_name("study.toml")
    study_file.write_text(
        'model = "model.toml"\nkeep_results = true\nparameters."growth.R" = [0, 0.5]\n'
        'figures.N = { growth = "life" }\nfigures.K = { crack = "K_I", body = "crack" }\n'
    )
    table = (study := mx.study.read_study(study_file)).run()
    assert table["N"] == pytest.approx([LIFE, 8 * LIFE], rel=0.005)
    assert table["final_length"] == pytest.approx([1.2, 1.2])
    assert table["K"][0] == study.result(**{"growth.R": 0}).K_I[-1, 0]
    assert list(mx.study.load_table(study.path)["stopped"]) == ["extension"] * 2
    assert len(mx.study.read_study(study_file).status().done) == 2
    file.write_text(MODEL.replace("m = 3", "m = 4"))
    assert len(mx.study.read_study(study_file).status().missing) == 2


def test_study_in_python_records_endless_lives_and_failed_growths(file):
    def growth(model, limit):
        return model.grow("crack", lambda delta_K: 0 if limit > 300 else 1e-6 if delta_K < limit else None)

    study = mx.study.Study(
        lambda limit: mx.read_model(file), {"limit": [500, 200]}, path=file.with_name("study.h5"), growth=growth
    )
    assert study.run()["life"][0] == np.inf
    reason = study.status().failed[0][1]
    assert "The growth failed" in reason
    assert mx.load(file.parent / reason.split("steps are in ")[1].rstrip(".")).stopped == "failed"


def test_interrupted_case_keeps_its_steps_until_it_is_done(file):
    def interrupt_once(growth):
        if len(growth.cycles) == 2 and not (mark := file.with_name("interrupted")).exists():
            mark.touch()
            raise KeyboardInterrupt

    study = mx.study.Study(
        lambda site: mx.read_model(file),
        {"site": [1]},
        path=file.with_name("study.h5"),
        growth=lambda model: model.grow(progress=interrupt_once),
    )
    with pytest.raises(KeyboardInterrupt):
        study.run()
    (kept,) = file.with_name("study.cases").glob("unfinished/*.h5")
    assert len(mx.load(kept).cycles) == 2
    assert len(study.status().missing) == 1
    assert study.run()["life"] == pytest.approx([LIFE], rel=0.005)
    assert not kept.exists()
