// A model's text, with all that can be checked and known before its loops are run.
#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "language/syntax.hpp"
#include "models/problem.hpp"

namespace shoal::models::custom {

using language::Syntax;

enum class Kind : std::uint8_t { kTable, kParameter, kState, kDefined };

struct Name {
  Kind kind = Kind::kTable;
  const Syntax* first = nullptr;  ///< where it is first declared or defined; for a table, used
  /// For each index: whether some statement makes it from `years`. Empty for a table.
  std::vector<bool> follows_years;
  bool is_of_years = false;  ///< it has no indices, and is made from `years`, as `later = years[-1]` is
  bool is_observed = false;  ///< a table that has a density
};

/// The names that make advice possible. Null if not given.
struct Roles {
  const Syntax* stock = nullptr;
  const Syntax* fishing = nullptr;
  const Syntax* caught = nullptr;
  const Syntax* control = nullptr;  ///< what management scales in years to come
  bool fishing_is_harvest_rate = false;
};

/// Its pointers are into `program`, so it cannot be copied.
struct Equations {
  /// `tables` are the keys of the study's [data]. Refuses bad syntax, and unknown or clashing names.
  Equations(language::Source text, const std::vector<std::string>& tables);
  Equations(const Equations&) = delete;
  Equations& operator=(const Equations&) = delete;
  ~Equations() = default;

  [[noreturn]] void refuse(const Syntax& tree, std::string_view problem) const {
    source.refuse(tree.position, problem);
  }
  [[nodiscard]] io::Location where(const Syntax& tree) const { return source.location(tree.position); }

  language::Source source;
  Syntax program;
  std::map<std::string, Name, std::less<>> names;
  /// For each `~` that is no prior: the table or state on its left, with its indices.
  std::map<const Syntax*, const Syntax*> subjects;
  std::vector<const Syntax*> densities;  ///< all `~`
  std::vector<const Syntax*> reported;   ///< names, each with any other name to report it by as its label
  std::vector<const Syntax*> shown;
  Roles roles;
  /// Summaries such as mean(years), and `last_year`, where they are values that are the same in every year. A
  /// projection takes them from the fit, so that they do not move as years are added.
  std::set<const Syntax*> timeless;
  std::vector<const Syntax*> texts;           ///< in quotes, apart from
  std::vector<const Syntax*> compared_texts;  ///< those that are only compared with something
};

/// The name in `x` or `x[...]`. Null for anything else.
const Syntax* name_in(const Syntax& reference);

/// The scale on which a call such as positive() or state(scale = "log") is estimated.
Scale scale_of(const Syntax& declaration);

}  // namespace shoal::models::custom
