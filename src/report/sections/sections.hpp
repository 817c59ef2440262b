// The parts of a report. Each is made from whichever tables the results have, and may come out empty.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "report/figure.hpp"
#include "report/listing.hpp"
#include "report/results.hpp"

namespace shoal::report {

struct Section {
  std::string name;  ///< for links to it
  Text title;
  Text note;
  std::vector<std::variant<Figure, Listing>> items;

  /// Each ignores one that is empty.
  void add(Figure figure) {
    if (figure.panels.empty()) return;
    for (Figure& page : split_into_pages(std::move(figure))) items.emplace_back(std::move(page));
  }
  void add(Listing listing) {
    if (!listing.rows.empty()) items.emplace_back(std::move(listing));
  }
};

/// The one table that answers what the command was asked.
Section answer_section(const Results& results);

Section advice_sheet(const Results& results);
Section mse_section(const Results& results);
Section projection_section(const Results& results);
Section references_section(const Results& results);
Section selftest_section(const Results& results);
Section retro_section(const Results& results);
Section comparison_section(const Results& results);
Section diagnostics_section(const Results& results);
Section stock_section(const Results& results);
Section posterior_section(const Results& results);
Section fit_section(const Results& results);
Section length_section(const Results& results);
Section data_section(const Results& results);

// The tables that can be the answer.

Listing performance_listing(const Results& results);
Listing catch_option_listing(const Results& results);
Listing main_point_listing(const Results& results);
Listing last_error_listing(const Results& results);
Listing comparison_listing(const Results& results);
Listing last_year_listing(const Results& results);

}  // namespace shoal::report
