"""Checkpoints and fits that an earlier release stored open in this one."""

import shutil
import unittest

from harness import COD, STORED, STORED_FIT, InFolder

EARLIER_MAKER = "shoal 0.1.0 with avx512"


class EarlierResults(InFolder):
    def assert_close(self, found: str, expected: str, table: str, name: str) -> None:
        """Versions may stop at different points within the optimiser's tolerance."""
        ours, theirs = ([row[name] for row in self.rows(folder, table)] for folder in (found, expected))
        self.assertGreater(len(theirs), 0)
        for a, b in zip(ours, theirs, strict=True):
            if a != b:
                self.assertAlmostEqual(float(a), float(b), delta=1e-3 * abs(float(b)))

    def test_shards_merge_with_those_of_today(self) -> None:
        runs = {"selftest": (("selftest", "cod/sam.toml", "--replicates=4"), 2, "replicates.csv"),
                "compare": (("compare", "cod/scenarios.toml"), 6, "comparison.csv")}
        for name, (run, shards, table) in runs.items():
            with self.subTest(name):
                shutil.copytree(STORED / name, self.folder / name)
                for shard in range(2, shards + 1):
                    self.shoal(*run, f"--out={name}", f"--shard={shard}/{shards}")
                self.assertIn(EARLIER_MAKER, self.shoal("merge", name))
                self.shoal(*run, f"--out={name}-fresh")
                self.assert_close(name, f"{name}-fresh", table, "nll")

    def test_a_submission_of_the_first_format_goes_on(self) -> None:
        shutil.copytree(STORED / "selftest", self.folder / "r")
        (self.folder / "r" / "slurm").mkdir()
        (self.folder / "r" / "slurm" / "submission.json").write_text(
            '{"format": 1, "shards": 2, "options": {"time": "10", "gres": "gpu:1"}, "others": ["--qos=long"]}')
        shards, _, merge = self.shoal("submit", "--resume", "r", "--dry-run").splitlines()[:3]
        self.assertIn("'--time=10' '--gres=gpu:1' '--qos=long' '--array=2'", shards)
        self.assertIn("'--time=10' '--qos=long' '--dependency", merge)

    def test_a_report_is_drawn_again_from_what_the_first_release_stored(self) -> None:
        shutil.copytree(STORED.parent / "0.1.1" / "project", self.folder / "r")
        self.shoal("report", "r", "--language=fr")
        page = (self.folder / "r" / "report.html").read_text()
        self.assertIn("Options de prises pour 2024", page)
        self.assertNotIn('id="untranslated"', page)
        self.assertTrue((self.folder / "r" / "figures" / "advice.svg").exists())

    def test_a_closed_loop_is_extended(self) -> None:
        run = ("mse", "cod/mse.toml", "--replicates=4", "--set=mse.years=3")
        shutil.copytree(STORED / "mse", self.folder / "mse")
        self.assertIn(EARLIER_MAKER, self.shoal(*run, "--out=mse", "--resume"))
        # Version 0.1.0 let SAM's selectivity start late, and put a shortcut's error on the year of the TAC.
        study = self.folder / "cod/mse.toml"
        study.write_text(study.read_text().replace("error = { ", "error = { lag = -1, "))
        self.shoal(*run, "--out=fresh", "--set=mse.selectivity_as_sam=true")
        self.assert_close("mse", "fresh", "mse_series.csv", "median")

    def test_a_run_keeps_its_optimum_though_more_starts_find_a_lower_one(self) -> None:
        run = ("selftest", "synthetic/sam.toml", "--set=data.years=[2004,2018]", "--replicates=4")
        shutil.copytree(COD.with_name("cod-3ps-synthetic"), self.folder / "synthetic")
        shutil.copytree(STORED.with_name("0.1.1") / "higher-optimum", self.folder / "old")
        shutil.copytree(self.folder / "old", self.folder / "moved")
        # The checkpoint's single start ended there with AVX-512, and must on any other processor.
        self.assertIn("Converged: nll 249.4767", self.shoal(*run, "--out=old", "--resume"))
        self.assertIn("Converged: nll 249.4767", self.shoal(*run, "--out=moved", "--resume", "--simd=portable"))
        self.assertIn("Converged: nll 249.3194", self.shoal(*run, "--out=fresh"))

    def test_a_saved_fit_gives_advice(self) -> None:
        self.shoal("reference-points", "cod/sam.toml", f"--from={STORED_FIT}", "--out=saved")
        self.shoal("reference-points", "cod/sam.toml", "--out=fresh")
        self.assert_close("saved", "fresh", "reference_points.csv", "estimate")


if __name__ == "__main__":
    unittest.main()
