#include "models/distributions/counts.hpp"

#include <array>
#include <functional>
#include <numeric>

#include "models/distributions/gamma.hpp"

namespace shoal::models::distributions {
namespace {

/// Counts are drawn by inversion below this mean, and by rejection from it on. Every lane computes both.
constexpr double kLargeMean = 10.0;

/// Adding 1.5 * 2^52 leaves no bits for a fraction.
Expr whole_part(Expr x) { return ((x - 0.5) + 0x1.8p52) - 0x1.8p52; }

/// How many cumulative chances lie below a uniform number. `ratio(k)` is the chance of k + 1 over that of k.
Expr by_inversion(Expr chance_of_zero, const std::function<Expr(double)>& ratio, Noise& noise) {
  constexpr int kLargestCount = 40;  // The chance of more is under 1e-12.
  Expr left = noise.uniform();
  Expr chance = chance_of_zero;
  Expr count;
  for (int k = 0; k < kLargestCount; ++k) {
    count += step(left -= chance);
    chance *= ratio(k);
  }
  return count;
}

/// The envelope of Hörmann's transformed rejection (1993), which accepts 70% of tries or more.
struct Envelope {
  Expr a, b, centre, log_height;
  Expr most;

  /// `log_chance` is that of a count, on the scale of `log_height`.
  Expr draw(const std::function<Expr(Expr)>& log_chance, Noise& noise) const {
    constexpr int kTries = 14;
    Expr count = whole_part(centre);
    for (int i = 0; i < kTries; ++i) {
      const Expr u = noise.uniform() - 0.5;
      const Expr edge = 0.5 - sign(u) * u;
      const Expr tried = whole_part((2.0 * a / edge + b) * u + centre);
      const Expr possible = min(max(tried, 0.0), most);
      const Expr is_under = step(log_chance(possible) - log_height - log(noise.uniform() / (a / square(edge) + b)));
      count = if_else(step(0.5 - square(tried - possible)) * is_under, possible, count);
    }
    return count;
  }
};

/// One class after another takes a binomial share of what is left. `vary(chance, rest)` gives the share's chance from
/// its mean, where `rest` is the total chance of this class and the later ones.
std::vector<Expr> share_out(Expr trials, std::span<const Expr> chances, const std::function<Expr(Expr, Expr)>& vary,
                            Noise& noise) {
  std::vector<Expr> counts;
  for (; chances.size() > 1; chances = chances.subspan(1)) {
    const Expr rest = std::accumulate(chances.rbegin(), chances.rend(), Expr());
    trials -= counts.emplace_back(Binomial{trials, vary(chances[0] / rest, rest)}.draw(noise));
  }
  counts.push_back(trials);
  return counts;
}

Expr log_of_orderings(Expr trials, std::span<const Expr> counts) {
  Expr total = lgamma(trials + 1.0);
  for (const Expr& count : counts) total -= lgamma(count + 1.0);
  return total;
}

}  // namespace

Expr Poisson::draw(Noise& noise) const {
  const Expr small = min(mean, kLargeMean);
  const Expr if_small = by_inversion(exp(-small), [&](double k) { return small / (k + 1.0); }, noise);
  const Poisson large{max(mean, kLargeMean)};
  const Expr b = 0.931 + 2.53 * sqrt(large.mean);
  const Envelope envelope{-0.059 + 0.02483 * b, b, large.mean + 0.43, log(1.1239 + 1.1328 / (b - 3.4)), 1e300};
  return if_else(step(mean - kLargeMean), envelope.draw([&](Expr k) { return -large.density(k).total(); }, noise),
                 if_small);
}

Expr NegativeBinomial::draw(Noise& noise) const { return Poisson{Gamma{mean, shape}.draw(noise)}.draw(noise); }

// Both methods count the rarer of the two outcomes.
Expr Binomial::draw(Noise& noise) const {
  const Expr rarer = min(chance, 1.0 - chance);
  const Expr small = min(rarer, kLargeMean / max(trials, 1.0));
  const Expr if_small = by_inversion(
      exp(trials * log1p(-small)), [&](double k) { return (trials - k) / (k + 1.0) * (small / (1.0 - small)); }, noise);
  const Expr n = max(trials, 2.0 * kLargeMean);
  const Binomial large{n, max(rarer, kLargeMean / n)};
  const auto log_chance = [&](Expr k) { return -large.density(k).total(); };
  const Expr sd = sqrt(n * large.chance * (1.0 - large.chance));
  const Expr b = 1.15 + 2.53 * sd;
  const Envelope envelope{-0.0873 + 0.0248 * b + 0.01 * large.chance, b, n * large.chance + 0.5,
                          log((2.83 + 5.1 / b) * sd) + log_chance(whole_part((n + 1.0) * large.chance)), n};
  const Expr count =
      if_else(step(trials * rarer - kLargeMean), envelope.draw(log_chance, noise), min(if_small, trials));
  return if_else(step(0.5 - chance), count, trials - count);
}

NegativeLogDensity Multinomial::density(std::span<const Expr> x) const {
  NegativeLogDensity found{0.0, -log_of_orderings(trials, x)};
  for (std::size_t i = 0; i < x.size(); ++i) found.kernel -= x[i] * log(chances[i]);
  return found;
}

std::vector<Expr> Multinomial::draw(Noise& noise) const {
  return share_out(trials, chances, [](Expr chance, Expr) { return chance; }, noise);
}

std::vector<Expr> Multinomial::residual(std::span<const Expr> x) const {
  std::vector<Expr> residuals(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) residuals[i] = Binomial{trials, chances[i]}.residual(x[i]);
  return residuals;
}

NegativeLogDensity DirichletMultinomial::density(std::span<const Expr> x) const {
  NegativeLogDensity found{0.0, lgamma(trials + precision) - lgamma(precision) - log_of_orderings(trials, x)};
  for (std::size_t i = 0; i < x.size(); ++i)
    found.kernel += lgamma(precision * chances[i]) - lgamma(x[i] + precision * chances[i]);
  return found;
}

std::vector<Expr> DirichletMultinomial::draw(Noise& noise) const {
  return share_out(
      trials, chances, [&](Expr chance, Expr rest) { return Beta{chance, precision * rest}.draw(noise); }, noise);
}

std::vector<Expr> DirichletMultinomial::residual(std::span<const Expr> x) const {
  std::vector<Expr> residuals = Multinomial{trials, chances}.residual(x);
  for (Expr& residual : residuals) residual *= sqrt((1.0 + precision) / (trials + precision));
  return residuals;
}

NegativeLogDensity SampleClass::density(Expr x) const {
  if (later.is(0.0)) return {};
  if (spread.is(0.0)) return Binomial{left(), chance()}.density(x);
  return DirichletMultinomial{left(), {chance(), 1.0 - chance()}, precision()}.density(std::array{x, left() - x});
}

Expr SampleClass::draw(Noise& noise) const {
  constexpr double kPastHalf = 0.5001;  // So that all classes round a sample of 37.5 the same way.
  const Expr whole = whole_part(left() + kPastHalf);
  if (later.is(0.0)) return whole;
  return Binomial{whole, spread.is(0.0) ? chance() : Beta{chance(), precision()}.draw(noise)}.draw(noise);
}

Expr SampleClass::residual(Expr x) const {
  return Binomial{trials, expected / trials}.residual(x) * sqrt((1.0 + spread) / (1.0 + trials * spread));
}

}  // namespace shoal::models::distributions
