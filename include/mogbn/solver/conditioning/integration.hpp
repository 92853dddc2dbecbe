#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <mogbn/solver/conditioning/plan.hpp>
#include <mogbn/solver/conditioning/points/grid_rule.hpp>
#include <mogbn/solver/conditioning/points/sobol_rule.hpp>

namespace mogbn::detail::conditioning {

/// The weighted points of one plan, and what they have shown so far. It takes grids in few dimensions, and Sobol points
/// in more or where grids do not settle.
class Integration {
 public:
  /// What the points are for.
  enum class Purpose : std::uint8_t { answer, evidence, draws };

  /// The plan and `keep_going` must outlive it.
  Integration(Plan& plan, SolverOptions options, std::uint64_t seed, const std::function<bool()>& keep_going)
      : plan_(plan), options_(std::move(options)), random_(seed), keep_going_(keep_going) {}

  Integration(const Integration&) = delete;
  Integration(Integration&&) = delete;
  Integration& operator=(const Integration&) = delete;
  Integration& operator=(Integration&&) = delete;
  ~Integration() = default;

  /// Finds the posterior, for about `wanted` effective points, and makes a first estimate unless the purpose is draws.
  /// False if no point agrees with the evidence.
  bool start(double wanted, Purpose purpose) {
    wanted_ = wanted;
    purpose_ = purpose;
    if (plan_.collapsed() != nullptr && find_modes() && start_on(*plan_.collapsed())) return true;
    modes_ = {};
    leave();
    return start_on(plan_.simulated());
  }

  /// More points. False if it could add none.
  bool advance() {
    // No number of points removes a doubt.
    if (report().doubt() > options_.tolerance && report().error() <= report().doubt()) return false;
    if (sobol_) return sobol_->advance() && update();
    if (grid_->can_advance()) return grid_->advance() && update();
    return keep_going_() && start_sobol();
  }

  [[noreturn]] void refuse_evidence() { refuse_unmet(plan_.task(), plan_.simulated().simulator().unsolved()); }

  [[nodiscard]] Plan& plan() const { return plan_; }
  /// The better of the two, if both rules have been used.
  Report& report() { return uses_sobol() ? *sobol_report_ : *grid_report_; }
  Tally& tally() { return uses_sobol() ? sobol_->tally() : grid_->tally(); }
  SobolRule& sobol() { return sobol_.value(); }
  [[nodiscard]] double rank() const { return integrand_->rank(); }
  /// Nominal, so far.
  [[nodiscard]] double seconds() const { return seconds_ + (integrand_ != nullptr ? integrand_->seconds() : 0); }

  /// What keeps more points from helping, or nothing.
  [[nodiscard]] std::string obstacle() {
    if (!modes_.is_complete) return "the search for modes did not come to an end, so some may be missing";
    return (sobol_ ? sobol_->tally() : grid_->tally()).rounded_share() > options_.tolerance
               ? "part of the posterior lies too near the end of a support for a double"
               : "";
  }

  /// The rule and its points, in words.
  [[nodiscard]] std::pair<const char*, std::size_t> rule() const {
    return uses_sobol() ? std::pair("conditioned on, at Sobol points", sobol_->points())
                        : std::pair("conditioned on, by quadrature", grid_->points());
  }

 private:
  [[nodiscard]] bool uses_sobol() const {
    return sobol_report_ && (!grid_report_ || sobol_report_->error() <= grid_report_->error());
  }

  void leave() {
    grid_.reset();
    sobol_.reset();
    grid_report_.reset();
    sobol_report_.reset();
    seconds_ = seconds();
    integrand_ = nullptr;
  }

  void take(Integrand& integrand) {
    if (integrand_ != &integrand) seconds_ -= integrand.seconds();
    integrand_ = &integrand;
  }

  /// How far the log density varies at a peak with the shifts of the groups' nodes, as an sd.
  static double noise_at(Collapsed& density, const Peak& peak) {
    constexpr double sds_in_range = 5;
    std::vector<double> gradient(density.informed());
    density.slopes(std::span(peak.frame.centre).first(gradient.size()), gradient);
    density.keep_frames();
    for (std::size_t j = 0; j < gradient.size(); ++j) density.coordinates()[j].fill(peak.frame.centre[j]);
    const auto [low, high] = std::ranges::minmax(Climb::heights_of(density));
    return (high - low) / sds_in_range;
  }

  /// The groups get more nodes until their noise at the first peak is small beside the tolerance.
  void refine_groups() {
    // Hundreds of points of a grid average it away, or a hundred thousand Sobol points.
    const double tolerances = plan_.collapsed()->dimensions() <= Grid::most_dimensions ? 4 : 100;
    const Modes first = ModeSearch::run(*plan_.collapsed(), {}, random_.next(), {}, [] { return false; });
    for (bool can = !first.peaks.empty();
         can && noise_at(*plan_.collapsed(), first.peaks[0]) > tolerances * options_.tolerance;) {
      leave();
      can = plan_.refine_groups() && keep_going_();
      take(*plan_.collapsed());
    }
  }

  /// The search looks at the budget between its climbs, but one climb in many variables can outlast any budget.
  Modes search_modes(Collapsed& density, Range effort) {
    constexpr double long_climb = 1;  // In nominal seconds.
    double last_look = density.seconds();
    density.on_slopes = [&] {
      if (density.seconds() < last_look + long_climb) return;
      last_look = density.seconds();
      if (!keep_going_()) throw LimitError("the budget ended during the climb to a mode");
    };
    const auto end_watch = [](Collapsed* own) { own->on_slopes = nullptr; };
    const std::unique_ptr<Collapsed, decltype(end_watch)> watched(&density, end_watch);
    return ModeSearch::run(density, plan_.modes.peaks, random_.next(), effort, [&] {
      last_look = density.seconds();
      return keep_going_();
    });
  }

  bool find_modes() {
    constexpr double share_of_price = 0.05;  // For spare climbs, against a mode that few starts lead to.
    constexpr double most_spare_seconds = 0.2;
    constexpr double share_of_time = 0.2;
    take(*plan_.collapsed());
    if (plan_.collapsed()->has_groups() && plan_.modes.peaks.empty()) refine_groups();
    const Range effort{std::min(share_of_price * plan_.seconds(), most_spare_seconds),
                       std::min(share_of_time * options_.max_seconds, 1 + plan_.seconds())};
    modes_ = plan_.modes = search_modes(*plan_.collapsed(), effort);
    return !modes_.peaks.empty();
  }

  bool start_on(Integrand& integrand) {
    take(integrand);
    if (modes_.peaks.empty() || integrand.dimensions() > Grid::most_dimensions || purpose_ == Purpose::draws)
      return start_sobol();
    grid_.emplace(integrand, modes_.peaks, options_, random_.next(), keep_going_);
    Report report(plan_.task(), integrand);
    if (!grid_->start(report) || !grid_->advance()) return start_sobol();
    if (grid_->tally().lost_share() > negligible)
      return false;  // Only the model as written can say which rule is broken.
    grid_report_ = std::move(report);
    return update();
  }

  bool start_sobol() {
    Simulated* const simulated = modes_.peaks.empty() ? &plan_.simulated() : nullptr;
    sobol_.emplace(*integrand_, modes_.peaks, random_.next(), keep_going_);
    const bool is_met = sobol_->fit(simulated != nullptr ? &simulated->tilts() : nullptr, options_, wanted_,
                                    purpose_ == Purpose::answer);
    if (is_met && purpose_ == Purpose::draws) return true;
    if (is_met) sobol_->advance();
    if (simulated != nullptr) sobol_->tally().check_faults();
    if (sobol_->tally().effective() == 0 || (simulated == nullptr && sobol_->tally().lost_share() > negligible)) {
      sobol_.reset();
      return false;
    }
    sobol_report_ = grid_report_.value_or(Report(plan_.task(), *integrand_));
    return update();
  }

  bool update() {
    constexpr double arithmetic = 1e-9;  // Tables of functions are this far off at all points alike.
    const double doubt = modes_.is_complete ? arithmetic : 1;  // A mode that is missing may have any weight.
    if (sobol_) {
      sobol_report_->update(sobol_->tally(), doubt);
    } else {
      grid_report_->update(grid_->tally(), grid_->is_cut_off() ? 1 : doubt);
    }
    return true;
  }

  Plan& plan_;
  SolverOptions options_;
  Random random_;
  const std::function<bool()>& keep_going_;
  double wanted_ = 0;
  Purpose purpose_ = Purpose::answer;
  Integrand* integrand_ = nullptr;
  double seconds_ = 0;
  Modes modes_;
  std::optional<GridRule> grid_;
  std::optional<SobolRule> sobol_;
  std::optional<Report> grid_report_;
  std::optional<Report> sobol_report_;
};

}  // namespace mogbn::detail::conditioning
