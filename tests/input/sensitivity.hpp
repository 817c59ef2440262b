// Whether two studies would give different results, found without fitting them.
#pragma once

#include <string>
#include <vector>

#include "io/value.hpp"
#include "shoal/shoal.hpp"

namespace shoal::testing {

/// Evaluates every term of a study's objective, and every quantity that it reports, at one point. Two studies that
/// agree there are the same function, barring a coincidence.
class Sensitivity {
 public:
  explicit Sensitivity(const Study& base);
  [[nodiscard]] bool differs(const Study& other) const;

 private:
  std::vector<double> parameters_;
  std::vector<double> states_;
  std::vector<double> values_;
};

struct Leaf {
  std::string key;  ///< dotted, as --set takes it
  io::Value value;
};

/// Each setting of a table. A prior is one setting, and so is a table of blocks.
std::vector<Leaf> leaves_of(const io::Value& table, const std::string& path = {});

}  // namespace shoal::testing
