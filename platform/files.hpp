#pragma once

#include <filesystem>
#include <system_error>

namespace shoal::platform {

bool can_write_in(const std::filesystem::path& folder);

/// True if another program keeps the file from being replaced, as Excel does on Windows while it has it open.
bool is_held_open(const std::filesystem::path& file);

/// Renames `from` over `to`. On Windows it waits a moment for a virus scanner that has either one open.
void replace_file(const std::filesystem::path& from, const std::filesystem::path& to);

/// Why no file can be locked in the folder of `file`. No error if one can, or if it cannot be tried.
std::error_code lock_error_beside(const std::filesystem::path& file);

}  // namespace shoal::platform
