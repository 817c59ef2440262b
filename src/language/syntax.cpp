#include "language/syntax.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <optional>
#include <utility>

#include "io/text.hpp"

namespace shoal::language {
namespace {

/// R's order of precedence, from the loosest.
enum Precedence : std::uint8_t { kAny, kOr, kAnd, kNot, kComparison, kSum, kProduct, kModulo, kRange, kSign, kPower };

struct Operator {
  std::string_view spelling;
  std::string_view function;
  Precedence precedence;
};

/// Each comes before any other that it starts with.
constexpr std::array<Operator, 18> kOperators{{{"||", "|", kOr},
                                               {"|", "|", kOr},
                                               {"&&", "&", kAnd},
                                               {"&", "&", kAnd},
                                               {"<=", "<=", kComparison},
                                               {">=", ">=", kComparison},
                                               {"==", "==", kComparison},
                                               {"!=", "!=", kComparison},
                                               {"<", "<", kComparison},
                                               {">", ">", kComparison},
                                               {"+", "+", kSum},
                                               {"-", "-", kSum},
                                               {"**", "^", kPower},
                                               {"*", "*", kProduct},
                                               {"/", "/", kProduct},
                                               {"%%", "%%", kModulo},
                                               {":", ":", kRange},
                                               {"^", "^", kPower}}};

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Any byte of UTF-8 beyond ASCII counts, so that a name can have accents.
bool is_in_name(char letter) {
  const auto byte = static_cast<unsigned char>(letter);
  return byte > 127 || std::isalnum(byte) != 0 || letter == '_' || letter == '.';
}

// NOLINTBEGIN(misc-no-recursion): expression() limits the depth.
class Parser {
 public:
  explicit Parser(const Source& source) : source_(source), text_(source.text) {}

  Syntax whole() {
    Syntax tree = expression(kAny);
    if (rest().starts_with('=')) source_.refuse(at_, "'=' does not compare. Write '=='.");
    if (!rest().empty()) source_.refuse(at_, "the expression is complete before this. Add an operator, or remove it.");
    return tree;
  }

 private:
  /// What follows any spaces and comments.
  std::string_view rest() {
    while ((at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size())) < text_.size() && text_[at_] == '#')
      at_ = std::min(text_.find('\n', at_), text_.size());
    return text_.substr(at_);
  }

  bool take(char mark) {
    const bool is_next = rest().starts_with(mark);
    at_ += is_next ? 1 : 0;
    return is_next;
  }

  void require(char mark) {
    if (rest().starts_with('=')) source_.refuse(at_, "arguments take no names, and a comparison is written '=='.");
    if (!take(mark)) source_.refuse(at_, fmt::format("'{}' is missing. Add it.", mark));
  }

  std::string_view word() {
    const std::string_view text = rest();
    const std::string_view found = text.substr(0, std::ranges::find_if_not(text, is_in_name) - text.begin());
    at_ += found.size();
    return found;
  }

  void require_depth(int depth) const {
    if (depth > kMostDepth)
      source_.refuse(at_, fmt::format("operations are nested more than {} deep, the limit. Simplify it.", kMostDepth));
  }

  template <class... Arguments>
  Syntax call(std::string_view function, std::size_t position, Arguments... arguments) const {
    Syntax tree{.kind = Syntax::Kind::kCall, .name = std::string(function), .position = position};
    (add_argument(tree, std::move(arguments)), ...);
    return tree;
  }

  void add_argument(Syntax& tree, Syntax argument) const {
    require_depth(tree.depth = std::max(tree.depth, argument.depth + 1));
    tree.arguments.push_back(std::move(argument));
  }

  /// Takes operators that bind more tightly than `looser`.
  Syntax expression(int looser) {
    require_depth(++depth_);
    Syntax left = operand();
    for (bool has_compared = false;;) {
      if (rest().starts_with("<-"))
        source_.refuse(at_, "'<-' assigns. To compare with a negative number, write '< -'.");
      const auto* const next =
          std::ranges::find_if(kOperators, [&](const Operator& one) { return rest().starts_with(one.spelling); });
      if (next == kOperators.end() || next->precedence <= looser) break;
      if (std::exchange(has_compared, next->precedence == kComparison) && has_compared)
        source_.refuse(at_, "comparisons cannot be chained. Join two with '&'.");
      const std::size_t position = std::exchange(at_, at_ + next->spelling.size());
      Syntax right = expression(next->precedence == kPower ? kSign : next->precedence);
      left = call(next->function, position, std::move(left), std::move(right));
    }
    --depth_;
    return left;
  }

  Syntax operand() {
    static_cast<void>(rest());
    const std::size_t position = at_;
    if (take('-')) return call("-", position, Syntax(), expression(kSign));
    if (take('+')) return expression(kSign);
    if (take('!')) return call("!", position, expression(kNot));
    Syntax tree = primary();
    while (take('[')) {
      tree = call("[", at_ - 1, std::move(tree), expression(kAny));
      require(']');
    }
    return tree;
  }

  Syntax enclosed() {
    require('(');
    Syntax inner = expression(kAny);
    require(')');
    return inner;
  }

  Syntax primary() {
    const std::string_view text = rest();
    const std::size_t position = at_;
    if (text.starts_with('(')) return enclosed();
    if (take('`')) {
      at_ = std::min(text_.find('`', at_), text_.size());
      const std::string name(text_.substr(position + 1, at_ - position - 1));
      require('`');
      return {.kind = Syntax::Kind::kName, .name = name, .position = position};
    }
    if (!text.empty() && (is_digit(text[0]) || (text.size() > 1 && text[0] == '.' && is_digit(text[1]))))
      return number();
    const std::string_view name = word();
    if (name.empty()) source_.refuse(position, "a number, a name or '(' should come here. Add one.");
    if (name == "if") return branches(position);
    for (const auto& [constant, value] : {std::pair("TRUE", 1.0), {"FALSE", 0.0}, {"Inf", HUGE_VAL}}) {
      if (name == constant) return {.number = value, .position = position};
    }
    if (!take('(')) return {.kind = Syntax::Kind::kName, .name = std::string(name), .position = position};
    Syntax tree = call(name, position);
    for (bool has_more = !rest().starts_with(')'); has_more; has_more = take(',')) add_argument(tree, expression(kAny));
    require(')');
    return tree;
  }

  Syntax branches(std::size_t position) {
    Syntax condition = enclosed();
    Syntax yes = expression(kAny);
    if (word() != "else") source_.refuse(position, "this 'if' has no 'else', so it may have no value. Add one.");
    return call("if", position, std::move(condition), std::move(yes), expression(kAny));
  }

  Syntax number() {
    const std::size_t position = at_;
    std::string digits(word());
    if ((digits.ends_with('e') || digits.ends_with('E')) && at_ + 1 < text_.size() && is_digit(text_[at_ + 1]) &&
        (text_[at_] == '-' || text_[at_] == '+')) {
      digits += text_[at_++];
      digits += word();
    }
    if (digits.ends_with('L')) digits.pop_back();
    const std::optional<double> value = io::parse_number(digits);
    if (!value) source_.refuse(position, "this is no number. Write one such as 170000, 0.38 or 1.7e5.");
    return {.number = *value, .position = position};
  }

  const Source& source_;
  std::string_view text_;
  std::size_t at_ = 0;
  int depth_ = 0;
};
// NOLINTEND(misc-no-recursion)

}  // namespace

void Source::refuse(std::size_t position, std::string_view problem) const {
  if (position >= text.size()) io::refuse(where, "at the end of \"{}\": {}", io::excerpt(text), problem);
  io::refuse(where, "at character {} of the expression, \"{}\": {}", position + 1,
             io::excerpt(std::string_view(text).substr(position)), problem);
}

Syntax parse(const Source& source) {
  if (source.text.size() > kMostCharacters)
    io::refuse(source.where, "the expression has over {} characters, the limit. Shorten it.", kMostCharacters);
  return Parser(source).whole();
}

}  // namespace shoal::language
