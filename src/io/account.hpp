// The record of what became of a study's input: each file, and each value in a table, is used or has a reason why not.
//
// Opening a table enters all its values as unread. Whatever handles them afterwards can only give a better reason, or
// claim them as used. So a value that a model drops shows up as ignored, whether or not anyone thought of the case.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "io/location.hpp"

namespace shoal::io {

/// How far a value got. A file can be read for several purposes, and the furthest counts.
enum class Stage : std::uint8_t {
  kAbsent,
  kUnread,     ///< nothing asked for its column
  kUnmatched,  ///< its row or column matches nothing in the study
  kPassed,     ///< the study, or the kind of row or column, rules it out
  kLabel,      ///< a year, an age or a name, which shares the fate of the values in its row
  kRead,       ///< read, but no model claimed it
  kSetAside,   ///< a model gave a reason for not using it
  kUsed,
};

struct Fate {
  Stage stage = Stage::kAbsent;
  std::string reason;  ///< for a used value, its purpose
  std::string remedy;  ///< if there is one, the user gets a warning

  auto operator<=>(const Fate&) const = default;
};

/// One line of the account.
struct AccountEntry {
  std::string source;  ///< a file, or where a setting was given
  std::string part;    ///< empty for a whole file
  bool used = false;
  std::string reason;
  std::string remedy;
};

/// The values of one table.
class TableAccount {
 public:
  /// A number for mark(), so that each value need not hold its text.
  int fate(const Fate& fate);
  /// Does nothing if the value has got further already. The year and age, if known, help to describe it.
  void mark(Place place, int fate, int year = -1, int age = -1);

  /// Nothing if the value is used, or if there is none.
  [[nodiscard]] std::optional<std::string> why_ignored(Place place) const;
  /// False if none of its values can call for a warning.
  [[nodiscard]] bool has_remedy() const;
  /// One for the used values, and one for each reason.
  [[nodiscard]] std::vector<AccountEntry> entries(const std::string& source) const;

 private:
  struct Cell {
    int fate = 0;
    std::int16_t year = -1;
    std::int16_t age = -1;
  };

  std::vector<Fate> fates_{Fate{}};
  std::map<Fate, int> numbers_;
  std::vector<std::vector<Cell>> lines_;
};

class Account {
 public:
  /// `source` is the file as messages name it.
  TableAccount& table(const std::string& source) { return tables_[source]; }
  /// For what is not a value of a table, such as a whole file or a key of a model.cfg.
  void add(AccountEntry entry);

  [[nodiscard]] std::optional<std::string> why_ignored(const std::string& source, Place place) const;
  /// In order of source.
  [[nodiscard]] std::vector<AccountEntry> entries(bool only_with_remedy = false) const;
  /// One for each source and remedy.
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  std::map<std::string, TableAccount> tables_;
  std::vector<AccountEntry> others_;
};

}  // namespace shoal::io
