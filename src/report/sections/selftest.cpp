// A self-test or a cross-test.
#include <cmath>

#include "report/sections/panels.hpp"

namespace shoal::report {
namespace {

Listing error_listing(const Results& results, Listing listing, const std::vector<Rows>& rows) {
  listing.caption = "Relative error is (estimate - truth) / truth, over converged replicates.";
  return list_rows(std::move(listing), rows,
                   {{"Quantity", [&](const Rows& row) { return quantity_words(results, row.text("quantity")).title; }},
                    Shown::of("Year", "year", whole),
                    Shown::of("Median error (MRE)", "mre", percent),
                    Shown::of("Median size of error (MARE)", "mare", percent),
                    Shown::of("2.5th percentile", "lower", percent),
                    Shown::of("97.5th percentile", "upper", percent),
                    Shown::of("Coverage", "coverage", percent)});
}

}  // namespace

Listing last_error_listing(const Results& results) {
  std::vector<Rows> rows;
  for (const std::string& quantity : main_quantities(results)) {
    if (const Rows errors = results.rows("errors").where("quantity", quantity); !errors.empty())
      rows.push_back(errors.last());
  }
  return error_listing(results, {"last-errors", "Errors of the refits in the last year"}, rows);
}

Section selftest_section(const Results& results) {
  Figure figure{"selftest-errors", "Errors of the refits",
                "Relative error is (estimate - truth) / truth, over converged replicates."};
  figure.legend = {{"Median error (MRE)", Mark::kLine, kBlue}, {"95% of replicates", Mark::kBand, kBlue}};
  Figure coverage{"selftest-coverage", "Coverage of the 95% intervals", {}, 3};
  std::vector<Rows> singles;
  for (const Rows& errors : results.rows("errors").by("quantity")) {
    if (std::isnan(errors.number("year"))) {
      singles.push_back(errors);
      continue;
    }
    const Text title = quantity_words(results, errors.text("quantity")).title;
    figure.panels.push_back({title,
                             year_axis(),
                             {.label = "Relative error", .spans = {-0.05, 0.05}},
                             {layer_of(Mark::kBand, kBlue, errors, "year", "lower", "upper"), rule_at(0.0),
                              layer_of(Mark::kLine, kBlue, errors, "year", "mre")}});
    if (std::isnan(errors.number("coverage"))) continue;
    coverage.panels.push_back({title,
                               year_axis(),
                               chance_axis("Coverage"),
                               {rule_at(0.95), layer_of(Mark::kLine, kBlue, errors, "year", "coverage")}});
  }
  Section section{"selftest", "Self-test"};
  section.add(std::move(figure));
  section.add(std::move(coverage));
  section.add(error_listing(results, {"single-errors", "Errors of single estimates"}, singles));
  section.add(
      list_rows({"parameter-errors", "Errors of the parameters", "Estimate minus truth, on the scale of the fit."},
                results.rows("parameter_errors").each(),
                {Shown::of("Parameter", "name", verbatim), label_column(results), Shown::of("Truth", "truth"),
                 Shown::of("Median error", "median_error"), Shown::of("Median size of error", "median_absolute_error"),
                 Shown::of("2.5th percentile", "lower"), Shown::of("97.5th percentile", "upper"),
                 Shown::of("Coverage", "coverage", percent)}));
  return section;
}

}  // namespace shoal::report
