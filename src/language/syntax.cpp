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
constexpr std::array<Operator, 20> kOperators{
    {{"||", "|", kOr},          {"|", "|", kOr},           {"&&", "&", kAnd},         {"&", "&", kAnd},
     {"<=", "<=", kComparison}, {">=", ">=", kComparison}, {"==", "==", kComparison}, {"!=", "!=", kComparison},
     {"<", "<", kComparison},   {">", ">", kComparison},   {"+", "+", kSum},          {"-", "-", kSum},
     {"**", "^", kPower},       {"*", "*", kProduct},      {"/", "/", kProduct},      {"%%", "%%", kModulo},
     {"%/%", "%/%", kModulo},   {"%in%", "%in%", kModulo}, {":", ":", kRange},        {"^", "^", kPower}}};

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// Any byte of UTF-8 beyond ASCII counts, so that a name can have accents.
bool is_in_name(char letter) {
  const auto byte = static_cast<unsigned char>(letter);
  return byte > 127 || std::isalnum(byte) != 0 || letter == '_' || letter == '.' || letter == '$';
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

  Syntax program() {
    Syntax block = statements(0);
    if (!rest().empty()) source_.refuse(at_, "this '}' closes nothing. Remove it, or add its '{'.");
    return block;
  }

 private:
  Syntax statements(std::size_t position) {
    Syntax block = call("{", position);
    while (!rest().empty() && !rest().starts_with('}')) {
      if (take(';')) continue;
      add_argument(block, statement());
      const std::string_view next = rest_of_statement();
      if (!next.empty() && std::string_view("\n#;}").find(next[0]) == std::string_view::npos) {
        source_.refuse(at_,
                       next[0] == ')' || next[0] == ']'
                           ? fmt::format("this '{}' closes nothing. Remove it.", next[0])
                           : "the statement is complete before this. Add an operator, such as '*', or a new line.");
      }
    }
    return block;
  }

  Syntax statement() {
    require_depth(++depth_);
    const std::string_view text = rest();
    const std::size_t position = at_;
    Syntax tree;
    if (take('{')) {
      tree = statements(position);
      if (!take('}')) source_.refuse(position, "this '{' is never closed. Add its '}'.");
    } else if (take_word("for")) {
      tree = loop(position);
    } else if (take_word("if")) {
      tree = call("if", position, enclosed());
      add_argument(tree, statement());
      if (take_word("else")) add_argument(tree, statement());
    } else if (take_word("while") || take_word("repeat") || take_word("function")) {
      source_.refuse(position, "the language has no such statement, so that every model ends. Use 'for'.");
    } else if (!text.empty() && std::string_view("+*/^").find(text[0]) != std::string_view::npos) {
      source_.refuse(position,
                     "a statement cannot start with an operator. To go on from the line above, end that "
                     "line with it.");
    } else {
      tree = relation();
    }
    --depth_;
    return tree;
  }

  Syntax loop(std::size_t position) {
    require('(');
    ++brackets_;
    Syntax variable = primary();
    if (variable.kind != Syntax::Kind::kName || !take_word("in"))
      source_.refuse(variable.position, "a loop starts as in 'for (y in years)'. Write it so.");
    Syntax tree = call("for", position, std::move(variable), expression(kAny));
    close(')');
    add_argument(tree, statement());
    return tree;
  }

  Syntax relation() {
    const std::size_t position = at_;
    Syntax left = expression(kAny);
    for (const std::string_view mark : {"<-", "=", "~"}) {
      if (!rest_of_statement().starts_with(mark)) continue;
      at_ += mark.size();
      return call(mark == "~" ? "~" : "=", position, std::move(left), expression(kAny));
    }
    return left;
  }

  /// As in R, a line ends a statement that is complete, unless a bracket is open.
  std::string_view rest_of_statement() {
    if (!source_.is_program || brackets_ > 0) return rest();
    at_ = std::min(text_.find_first_not_of(" \t\r", at_), text_.size());
    return text_.substr(at_);
  }

  bool open(char mark) {
    if (!rest_of_statement().starts_with(mark)) return false;
    ++at_;
    ++brackets_;
    return true;
  }

  void close(char mark) {
    require(mark);
    --brackets_;
  }

  bool take_word(std::string_view wanted) {
    const std::size_t before = at_;
    if (word() == wanted) return true;
    at_ = before;
    return false;
  }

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
    if (rest().starts_with('=') && !source_.is_program)
      source_.refuse(at_, "arguments take no names, and a comparison is written '=='.");
    if (rest().starts_with('=')) source_.refuse(at_, "'=' does not compare. Write '=='.");
    if (take(mark)) return;
    // The mark belongs after what came last, which may be lines back.
    const std::size_t last = text_.substr(0, at_).find_last_not_of(" \t\r\n");
    source_.refuse(source_.is_program ? last + 1 : at_, fmt::format("'{}' is missing. Add it.", mark));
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
      const std::string_view text = rest_of_statement();
      if (text.starts_with("<-") && source_.is_program && brackets_ == 0) break;
      if (text.starts_with("<-")) source_.refuse(at_, "'<-' assigns. To compare with a negative number, write '< -'.");
      const auto* const next =
          std::ranges::find_if(kOperators, [&](const Operator& one) { return text.starts_with(one.spelling); });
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
    while (open('[')) {
      tree = call("[", source_.is_program ? position : at_ - 1, std::move(tree));
      for (bool has_more = true; has_more; has_more = source_.is_program && take(',')) {
        const bool is_empty = source_.is_program && (rest().starts_with(',') || rest().starts_with(']'));
        add_argument(tree, is_empty ? Syntax{.kind = Syntax::Kind::kEmpty, .position = at_} : expression(kAny));
      }
      close(']');
    }
    return tree;
  }

  Syntax enclosed() {
    require('(');
    ++brackets_;
    Syntax inner = expression(kAny);
    close(')');
    return inner;
  }

  Syntax argument() {
    static_cast<void>(rest());
    const std::size_t start = at_;
    const std::string_view label = source_.is_program ? word() : "";
    const bool is_named = !label.empty() && !rest().starts_with("==") && take('=');
    if (!is_named) at_ = start;
    Syntax tree = expression(kAny);
    if (is_named) tree.label = label;
    return tree;
  }

  Syntax quoted(char mark) {
    const std::size_t position = at_++;
    const std::size_t end = std::min(text_.find_first_of(std::string{mark, '\n'}, at_), text_.size());
    if (end == text_.size() || text_[end] != mark) source_.refuse(position, "this quote is never closed. Close it.");
    at_ = end + 1;
    return {.kind = Syntax::Kind::kText,
            .name = std::string(text_.substr(position + 1, end - position - 1)),
            .position = position};
  }

  Syntax primary() {
    const std::string_view text = rest();
    const std::size_t position = at_;
    if (text.starts_with('(')) return enclosed();
    if (source_.is_program && (text.starts_with('"') || text.starts_with('\''))) return quoted(text[0]);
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
    if (!open('(')) return {.kind = Syntax::Kind::kName, .name = std::string(name), .position = position};
    Syntax tree = call(name, position);
    for (bool has_more = !rest().starts_with(')'); has_more; has_more = take(',')) add_argument(tree, argument());
    close(')');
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
  int brackets_ = 0;  // That are open.
};
// NOLINTEND(misc-no-recursion)

/// The column of a position, in characters, and its line with a mark under it.
std::pair<std::size_t, std::string> pointer_at(std::string_view text, std::size_t position) {
  constexpr std::size_t kMostShown = 100;  // On either side.
  const auto is_first_byte = [](char letter) { return (static_cast<unsigned char>(letter) & 0xC0U) != 0x80U; };
  const std::size_t start = text.substr(0, position).rfind('\n') + 1;
  const auto width_from = [&](std::size_t from) {
    return static_cast<std::size_t>(std::ranges::count_if(text.substr(from, position - from), is_first_byte));
  };
  std::size_t first = std::max(start, position - std::min(position, kMostShown));
  while (first < position && (text[first] == ' ' || !is_first_byte(text[first]))) ++first;
  std::size_t end = std::min({text.find('\n', position), text.size(), position + kMostShown});
  while (end < text.size() && !is_first_byte(text[end])) ++end;
  std::string line(text.substr(first, end - first));
  std::ranges::replace_if(line, [](char letter) { return std::iscntrl(static_cast<unsigned char>(letter)) != 0; }, ' ');
  return {width_from(start) + 1, fmt::format("    {}\n    {}^", line, std::string(width_from(first), ' '))};
}

}  // namespace

io::Location Source::location(std::size_t position) const {
  const std::string_view before = std::string_view(text).substr(0, position);
  return is_program ? where.at(where.line + static_cast<int>(std::ranges::count(before, '\n'))) : where;
}

void Source::refuse(std::size_t position, std::string_view problem) const {
  if (is_program) {
    position = std::min(position, text.find_last_not_of(" \t\r\n") + 1);
    const auto [column, picture] = pointer_at(text, position);
    io::refuse(location(position), "column {}: {}\n{}", column, problem, picture);
  }
  if (position >= text.size()) io::refuse(where, "at the end of \"{}\": {}", io::excerpt(text), problem);
  io::refuse(where, "at character {} of the expression, \"{}\": {}", position + 1,
             io::excerpt(std::string_view(text).substr(position)), problem);
}

Syntax parse(const Source& source) {
  const std::size_t most = source.is_program ? kMostProgramCharacters : kMostCharacters;
  if (source.text.size() > most) {
    io::refuse(source.where, "the {} has over {} characters, the limit. Shorten it.",
               source.is_program ? "model" : "expression", most);
  }
  return source.is_program ? Parser(source).program() : Parser(source).whole();
}

}  // namespace shoal::language
