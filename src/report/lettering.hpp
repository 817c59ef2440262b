// SVG cannot wrap text, so a figure works out for itself what will fit. Widths are those of Helvetica and Arial, with a
// little to spare.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace shoal::report {

/// In pixels, at a font size in pixels.
double text_width(std::string_view text, double size);

/// Up to `most` lines of at most `width`, broken at spaces. If they cannot hold it all, the last ends in an ellipsis.
std::vector<std::string> wrapped(std::string_view text, double size, double width, int most);

}  // namespace shoal::report
