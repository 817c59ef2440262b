// Fits a study, and prints its last SSB.
#include <iostream>

#include <shoal/shoal.hpp>

int main(int argc, char** argv) {
  try {
    const shoal::Result result = shoal::fit(shoal::Study::load(argc > 1 ? argv[1] : "study.toml"));
    if (!result.converged()) {
      std::cerr << result.text();
      return 3;
    }
    const shoal::Table& series = result.table("series");
    for (std::size_t row = series.rows(); row-- > 0;) {
      if (series.column("quantity").text[row] != "ssb") continue;
      std::cout.precision(0);
      std::cout << std::fixed << "SSB in " << series.column("year").numbers[row] << ": "
                << series.column("estimate").numbers[row] << '\n';
      break;
    }
    return 0;
  } catch (const shoal::InputError& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
