#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "io/account.hpp"
#include "io/age_table.hpp"
#include "io/csv.hpp"
#include "io/text_file.hpp"

namespace shoal::io {

/// A table's file, as a study names it.
struct TableFile {
  std::filesystem::path path;
  Location named_at;
  std::string sheet;                       ///< of a workbook; empty if the study does not say
  std::vector<std::string> likely_sheets;  ///< names that would then identify it, the best first
  std::string known_column;                ///< by which to tell the header of a table without years or ages
};

/// The one way in for a study's files. It keeps the account of what was read, and what the user should know.
class Inputs {
 public:
  /// Relative paths start at `folder`. If `confined`, nothing outside it is read or looked at.
  explicit Inputs(std::filesystem::path folder, bool confined = false)
      : folder_(std::move(folder)), confined_(confined) {}

  /// `named_at` is where the user gave the path.
  TextFile read(const std::filesystem::path& path, const Location& named_at);
  /// A delimited file or a sheet of a workbook, with its values entered in the account. It lasts as long as this.
  const Csv& read_table(const TableFile& file);
  /// The first lines of a file, to tell its kind; none if it is not text. This does not count as reading it.
  [[nodiscard]] const TextFile& peek(const std::filesystem::path& path) const;
  /// A file as messages and the account name it.
  [[nodiscard]] std::string source_of(const std::filesystem::path& path) const;

  /// The file in `subfolder` with this name in any letter case.
  [[nodiscard]] std::optional<std::filesystem::path> find(const std::filesystem::path& subfolder,
                                                          const std::string& name) const;
  /// False too for a folder that a confined study may not look at.
  [[nodiscard]] bool has_folder(const std::filesystem::path& subfolder) const;
  /// In order, without hidden ones. With a `depth`, those of folders that far below too, unless they hold results.
  [[nodiscard]] std::vector<std::filesystem::path> files_in(const std::filesystem::path& subfolder,
                                                            int depth = 0) const;
  /// The name of a folder itself, even if the path is ".".
  [[nodiscard]] std::string folder_name(const std::filesystem::path& subfolder) const;

  /// Enters the values of a table that a reader has made as read for `purpose`, but not yet used.
  void enter(const AgeTable& table, const std::string& purpose);
  /// Claims the values that remain of such a table in a model. `why_not` gives the reason for any that the model
  /// skips all the same, by year and age, and an empty text for the others.
  void use(const AgeTable& table, const std::string& purpose, const std::function<std::string(int, int)>& why_not = {});
  /// Says why a file is not read. With a `remedy`, the user gets a warning.
  void pass_over(const std::filesystem::path& path, const std::string& reason, const std::string& remedy = {});
  /// Enters each file of a folder that has not been read or passed over by now.
  void pass_over_rest(const std::filesystem::path& subfolder, const std::string& reason);
  [[nodiscard]] bool has_read(const std::filesystem::path& path) const;

  void warn(const Location& where, const std::string& message);
  /// A line for every result, on a choice that was made for the user.
  void announce(const std::string& line) { announcements_.push_back(line); }
  /// Notes which of the files read configures the model.
  void set_configuration(const std::filesystem::path& path) {
    configuration_ = path.lexically_normal().generic_string();
  }
  /// Notes that these files and settings give other data than they did in version 0.1.1, which misread them. It
  /// becomes part of a run's identity, so that work on the old data is not mixed with work on the new.
  void note_correction(const std::string& what) { corrections_.insert(what); }

  [[nodiscard]] Account& account() { return account_; }
  /// SHA-256 by path.
  [[nodiscard]] const std::map<std::string, std::string>& hashes() const { return hashes_; }
  /// Those of warn(), and then the account's.
  [[nodiscard]] std::vector<std::string> warnings() const;
  [[nodiscard]] const std::vector<std::string>& announcements() const { return announcements_; }
  /// As in hashes(); empty if there is none.
  [[nodiscard]] const std::string& configuration() const { return configuration_; }
  [[nodiscard]] const std::set<std::string>& corrections() const { return corrections_; }

 private:
  /// A folder as it was when it was first searched.
  struct Listing {
    std::filesystem::path folder;
    bool is_readable = false;
    std::multimap<std::string, std::filesystem::path> by_folded_name;
    std::vector<std::filesystem::path> files;    ///< as files_in gives them
    std::vector<std::filesystem::path> folders;  ///< likewise, but in no order
  };

  const Listing& listing_of(const std::filesystem::path& subfolder) const;
  [[nodiscard]] bool may_see(const std::filesystem::path& path) const;
  [[nodiscard]] std::filesystem::path resolve(const std::filesystem::path& path, const Location& named_at) const;
  /// `full` is the path resolved.
  std::string read_bytes(const std::filesystem::path& path, const std::filesystem::path& full,
                         const Location& named_at);

  std::filesystem::path folder_;
  bool confined_;
  Account account_;
  std::map<std::string, std::string> hashes_;
  std::set<std::string> read_;  ///< by source
  std::map<std::string, Csv> tables_;
  std::vector<std::string> warnings_;
  std::vector<std::string> announcements_;
  std::string configuration_;
  std::set<std::string> corrections_;
  mutable std::map<std::filesystem::path::string_type, Listing> listings_;
  mutable std::map<std::string, TextFile> peeks_;
  mutable std::map<std::string, std::string> short_files_;  ///< those that a peek took whole, until they are read
};

}  // namespace shoal::io
