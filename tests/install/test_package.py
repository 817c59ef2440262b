"""The Debian package, unpacked outside the checkout, with the R package and the CMake example on top of it."""

import os
import re
import unittest
from pathlib import Path

from harness import SHOAL, InFolder


class Package(InFolder):
    def test_everything_works_from_the_package(self) -> None:
        self.need("dpkg-shlibdeps", "file", "R")
        self.run_program("cpack", "--config", str(Path(SHOAL).with_name("CPackConfig.cmake")), "-B", ".")
        package = str(next(self.folder.glob("shoal_*.deb")))
        self.assertIn("libsqlite3-0", self.run_program("dpkg-deb", "--field", package, "Depends"))
        self.run_program("dpkg-deb", "--extract", package, "root")
        prefix = self.folder / "root" / "usr"
        shared = prefix / "share" / "shoal"
        study = str(shared / "data" / "cod-4x5y" / "sam.toml")
        os.environ.update(PATH=f"{prefix}/bin:{os.environ['PATH']}", SHOAL_DATA=str(shared / "data"))

        printed = self.run_program("shoal", "selftest", study, "--replicates=50", "--out=r")
        self.assertIn("50 of 50 replicates converged", printed)
        self.assertIn("needs a token", self.run_program("shoal", "serve", "--allow-host=shoal.example", status=2))
        complete = f"source {prefix}/share/bash-completion/completions/shoal; COMP_WORDS=(shoal retro --pe);"
        complete += "COMP_CWORD=2; _shoal; echo $COMPREPLY"
        self.assertEqual(self.run_program("bash", "-c", complete), "--peels\n")

        self.run_program("cmake", "-S", str(shared / "examples" / "final-ssb"), "-B", "example", "-GNinja",
                         f"-DCMAKE_PREFIX_PATH={prefix}")
        self.run_program("cmake", "--build", "example")
        self.assertIn(f"2017: {re.findall(r'ssb +2017 +([0-9]+) ', printed)[0]}",
                      self.run_program("example/final_ssb", study))
        self.assertIn("no such study", self.run_program("example/final_ssb", "absent", status=2))

        # With no repositories, the check asks none about the dependencies.
        (self.folder / "profile").write_text(f"options(repos = 'file://{self.folder}')\n")
        (self.folder / "src" / "contrib").mkdir(parents=True)
        (self.folder / "src" / "contrib" / "PACKAGES").touch()
        os.environ["R_PROFILE_USER"] = str(self.folder / "profile")
        self.run_program("R", "CMD", "build", str(shared / "r"))
        archive = next(self.folder.glob("shoal_*.tar.gz")).name
        self.assertIn("Status: OK", self.run_program("R", "CMD", "check", "--no-manual", archive))
        manual = (prefix / "share" / "doc" / "shoal" / "docs" / "r.md").read_text()
        (self.folder / "manual.R").write_text(re.findall(r"```r\n(.*?)```", manual, re.DOTALL)[0])
        (self.folder / "data").symlink_to(shared / "data")
        os.environ["R_LIBS"] = str(self.folder / "shoal.Rcheck")
        self.assertIn("catch 500", self.run_program("Rscript", "manual.R"))


if __name__ == "__main__":
    unittest.main()
