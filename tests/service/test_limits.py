"""Input past each limit is refused by name, with 1 GB of memory."""

import resource
import time
import unittest

from harness import InFolder


def table(years: int, ages: int) -> str:
    return "year," + ",".join(map(str, range(1, ages + 1))) + "\n" + "".join(
        f"{1000 + year}{',1' * ages}\n" for year in range(years))


class Limits(InFolder):
    def test_each_limit(self) -> None:
        study = (self.folder / "cod" / "sam.toml").read_text()
        fleets = "".join(f'[fleets.f{i}]\nfile = "survey.csv"\nages = [1, 6]\ntiming = 0.5\n' for i in range(101))
        catch = ("fit", "cod/sam.toml", "--set=data.catch=big.csv")
        lowestoft = ("fit", "cod/sam.toml", "--set=data.catch=big.dat")
        toml = ("compare", "cod/big.toml")
        cases = [("bytes", "big.csv", "1" * (17 << 20), catch, "16 MB"),
                 ("lines", "big.csv", "year,1\n" + "\n" * 500_001, catch, "500000"),
                 ("values", "big.csv", table(1600, 1999), catch, "3000000"),
                 ("columns", "big.csv", table(1, 100_000), catch, "2000"),
                 ("years", "big.csv", table(1001, 7), catch, "1000"),
                 ("ages", "big.csv", table(30, 101), catch, "100"),
                 ("years in a header", "big.dat", "\n\n0 9999\n1 7\n3\n1\n", lowestoft, "1000"),
                 ("fleets", "big.toml", study + fleets, ("fit", "cod/big.toml"), "100"),
                 ("study", "big.toml", study + "#" * (1 << 20), toml, "1 MB"),
                 ("nesting", "big.toml", "a = " + "[" * 17 + "1" + "]" * 17, toml, "16"),
                 ("deep nesting", "big.toml", "a = " + "[" * 500_000, toml, "depth"),
                 ("dotted key", "big.toml", "'\"'" + ".a" * 400_000 + " = 1", toml, "too many"),
                 ("runs", "big.toml", study + "[grid]\n" + "".join(f"k{i} = [1, 2]\n" for i in range(70)),
                  toml, "10000"),
                 ("replicates", "", "", ("selftest", "cod/sam.toml", "--replicates=10000001"), "10000000"),
                 ("projections", "", "", ("project", "cod/vpa.toml", "--replicates=10000001"), "10000000"),
                 ("years of a loop", "", "", ("mse", "cod/mse.toml", "--set=mse.years=201"), "200")]
        for name, file, text, command, message in cases:
            with self.subTest(name):
                if file:
                    (self.folder / "cod" / file).write_text(text)
                started = time.monotonic()
                self.assertIn(message, self.shoal(*command, "--backend=cpu", status=2, preexec_fn=lambda: (
                    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)))))
                print(f"{name}: refused in {time.monotonic() - started:.2f} s")


if __name__ == "__main__":
    unittest.main()
