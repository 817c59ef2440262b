// Tag recaptures, in the table that SAM's users keep as tag.dat.
#pragma once

#include <vector>

#include "io/inputs.hpp"

namespace shoal::io {

/// The fish of one year class that were released in one year, and looked for in another.
struct TagRow {
  int year = 0;  ///< of release
  int age = 0;   ///< at release
  int type = 1;  ///< of tag, from 1
  double scanned = 0.0;
  double released = 0.0;
  double recaptured = 0.0;
  Location where;
  std::vector<int> columns;  ///< of its values in the file, for the account
};

/// A header names the columns ReleaseY, Yearclass, Nscan, R, r and, if there are several kinds of tag, Type. Spaces,
/// tabs, commas or semicolons separate them. The values count as ignored until use_tags() claims them.
std::vector<TagRow> read_tags(const TextFile& file, Inputs& inputs);

void use_tags(const std::vector<TagRow>& rows, Inputs& inputs);

}  // namespace shoal::io
