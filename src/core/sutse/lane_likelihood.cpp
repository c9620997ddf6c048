#include "core/sutse/lane_likelihood.h"

#include <cmath>

#include "core/ssm/objective.h"
#include "core/sutse/lane_model.h"

namespace driftcast {
namespace {

// The size of the default model, a level and five lags, gets a kernel of its own.
constexpr int kUsualStates = 6;
constexpr int kMostDoublings = 40;
constexpr double kVanished = 1e-9;   // of a power of T, whose square is then lost in rounding
constexpr double kGapNoise = 1e40;   // times the variance of a forecast
constexpr Index kLargestTape = 1 << 20;  // lane values

std::vector<Place> transition_places(const StateSpace& model) {
  std::vector<Place> places;
  for (int at = 0; at < model.states * model.states; ++at) {
    if (model[kTransition].values[at] != 0) {
      places.push_back({at % model.states, at / model.states});
    }
  }
  return places;
}

template <class Isa>
class Likelihoods final : public LaneLikelihood {
  using S = typename Isa::Scalar;
  using Values = std::vector<S>;
  using Writer = TapeWriter<S, true>;
  static constexpr int kWidth = LaneTraits<S>::kWidth;

 public:
  Likelihoods(const Series& example, const Runtime& runtime)
      : model_(*example.model),
        runtime_(runtime),
        n_(model_.states),
        m_(static_cast<int>(model_.stationary.size())),
        rows_(example.y.rows),
        places_(transition_places(model_)),
        wanted_rows_(unknown_transition_rows(example)),
        transition_(places_, n_),
        squares_(m_),
        belief_(n_, 0),
        adjoint_(n_),
        entries_(places_.size()),
        state_var_(packed_size(n_)),
        values_(rows_),
        gap_noise_(rows_),
        powers_((kMostDoublings + 1) * m_ * m_),
        stationary_var_(m_ * m_),
        by_start_(3 * m_ * m_),
        tape_(rows_ * Writer::row_size(n_, 0, 1)),
        work_(packed_size(n_) + 3 * n_ + 1) {}

  std::vector<Evaluation> evaluate(const std::vector<Trial>& trials, bool with_gradient) override {
    const FlushDenormals flush;
    std::vector<Evaluation> results(trials.size());
    for (std::size_t first = 0; first < trials.size(); first += kWidth) {
      runtime_.poll();
      const int used = static_cast<int>(std::min<std::size_t>(kWidth, trials.size() - first));
      for (int at = 0; at < used; ++at) {
        load(at, trials[first + at]);
      }
      start(used);
      if (n_ == kUsualStates) {
        pass(Size<kUsualStates>{n_}, with_gradient);
      } else {
        pass(Size<kRunTimeSize>{n_}, with_gradient);
      }
      for (int at = 0; at < used; ++at) {
        results[first + at] = read(at, trials[first + at], with_gradient);
      }
    }
    return results;
  }

 private:
  void load(int at, const Trial& trial) {
    const Candidate& candidate = *trial.candidate;
    const FilledModel filled(model_, *candidate.series.blocks,
                             candidate.guesses.unknowns.values(*trial.point));
    const double* transition = filled.get()[kTransition].values;
    const double* state_var = filled.get()[kStateVar].values;
    for (std::size_t k = 0; k < places_.size(); ++k) {
      set_lane(entries_[k], at, transition[places_[k].row + places_[k].column * n_]);
    }
    each_stationary([&](int i, int j, int own) {
      set_lane(powers_[own], at, transition[i + j * n_]);
      set_lane(stationary_var_[own], at, state_var[i + j * n_]);
    });
    set_lane(obs_var_, at, *filled.get()[kObsVar].values);
    first_.mean = Eigen::Map<const Vector>(model_[kInitMean].values, n_);
    first_.var = Eigen::Map<const Matrix>(model_[kInitVar].values, n_, n_);
    candidate.start.apply(first_);
    Size<kRunTimeSize>{n_}.each_pair([&](int i, int j, int packed) {
      set_lane(state_var_[packed], at, state_var[i + j * n_]);
      set_lane(belief_.var[packed], at, first_.var(i, j));
      set_lane(belief_.mean[i], at, first_.mean[i]);
    });
    if (loaded_[at] == &candidate) {
      return;
    }
    loaded_[at] = &candidate;
    gaps_[at] = 0;
    for (Index t = 0; t < rows_; ++t) {
      const double value = candidate.series.y.values[t] - *model_[kObsIntercept].values;
      const bool is_gap = std::isnan(value);
      gaps_[at] += is_gap ? 1 : 0;
      set_lane(values_[t], at, is_gap ? 0 : value);
      set_lane(gap_noise_[t], at, is_gap ? kGapNoise * candidate.start.forecast_variance() : 0);
    }
  }

  // body(i, j, the place among the stationary states' own matrices)
  template <class Body>
  DRIFTCAST_INLINE void each_stationary(const Body& body) const {
    for (int own = 0; own < m_ * m_; ++own) {
      body(model_.stationary[own % m_], model_.stationary[own / m_], own);
    }
  }

  // Prepares the transition, and gives the stationary states their variance by doubling.
  void start(int used) {
    Isa::run([&]() DRIFTCAST_INLINED {
      for (SparseMap<S>* map : {&transition_.forward, &transition_.forward_both,
                                &transition_.backward, &transition_.backward_both}) {
        map->set(entries_.data());
      }
      bool vanished = false;
      for (doublings_ = 0; !vanished && doublings_ < kMostDoublings; ++doublings_) {
        const S* power = powers_.data() + doublings_ * m_ * m_;
        S* next = powers_.data() + (doublings_ + 1) * m_ * m_;
        squares_.multiply(power, false, power, false, next);
        remainder_ = S{};
        for (int own = 0; own < m_ * m_; ++own) {
          remainder_ = remainder_ + next[own] * next[own];
        }
        vanished = true;
        for (int at = 0; at < used; ++at) {
          vanished = vanished && !(remainder_.values[at] > kVanished * kVanished);
        }
      }
      squares_.accumulate(powers_.data(), doublings_, false, stationary_var_.data());
      each_stationary([&](int i, int j, int own) DRIFTCAST_INLINED {
        belief_.var[packed_index(i, j)] = stationary_var_[own];
      });
    });
  }

  template <class N>
  void pass(N size, bool with_gradient) {
    S* const work = work_.data() + packed_size(n_);
    const LaneModel<S> model{model_[kDesign].values, &transition_,      state_var_.data(), &obs_var_,
                             values_.data(),         gap_noise_.data(), work_.data()};
    writer_ = Writer();
    writer_.cursor = with_gradient ? tape_.data() : nullptr;
    Isa::run([&]() DRIFTCAST_INLINED {
      filter_kernel<false>(size, model, 0, rows_, belief_, work, writer_);
    });
    if (!with_gradient) {
      return;
    }
    const int wanted = static_cast<int>(wanted_rows_.size());
    sums_.assign(wanted * (3 * n_ + 2) + packed_size(n_) + n_ + 2, S{});
    S* next = sums_.data();
    const auto take = [&](int count) { return std::exchange(next, next + count); };
    score_ = {model,
              wanted_rows_.data(),
              wanted,
              take(wanted * (n_ + 2)),
              take(wanted * n_),
              take(wanted * n_),
              take(packed_size(n_)),
              take(n_),
              take(2),
              work + 2 * n_};
    adjoint_.score.assign(n_, S{});
    adjoint_.information.assign(packed_size(n_), S{});
    Isa::run([&]() DRIFTCAST_INLINED {
      smoother_kernel<false>(size, model, 0, rows_, writer_.cursor, adjoint_, work, score_);
    });
    pass_on_start();
  }

  // As Stationary::add_gradient(): X = T'X T + r r' - N is twice the gradient for Q, and X T var
  // is that for T.
  void pass_on_start() {
    Isa::run([&]() DRIFTCAST_INLINED {
      S* by_var = by_start_.data();
      each_stationary([&](int i, int j, int own) DRIFTCAST_INLINED {
        by_var[own] = adjoint_.score[i] * adjoint_.score[j] - adjoint_.information[packed_index(i, j)];
      });
      squares_.accumulate(powers_.data(), doublings_, true, by_var);
      squares_.multiply(powers_.data(), false, stationary_var_.data(), false, by_var + 2 * m_ * m_);
      squares_.multiply(by_var, false, by_var + 2 * m_ * m_, false, by_var + m_ * m_);
    });
  }

  Evaluation read(int at, const Trial& trial, bool with_gradient) {
    const Candidate& candidate = *trial.candidate;
    const double gap_logs = gaps_[at] * std::log(kGapNoise * candidate.start.forecast_variance());
    const double value =
        candidate.start.correction() +
        gaussian_log_likelihood(static_cast<double>(rows_) - gaps_[at],
                                writer_.log_determinant(at) - gap_logs, lane(writer_.squares, at));
    if (!std::isfinite(value) || writer_.negative_eigenvalues(at) != 0 ||
        !(lane(remainder_, at) <= kVanished * kVanished)) {
      return {};
    }
    Evaluation result;
    if (with_gradient) {
      read_gradient(at);
      result = chain_from_cells(candidate.guesses.unknowns, *trial.point, by_cell_);
    }
    result.value = value;
    return result;
  }

  void read_gradient(int at) {
    reset_gradient(model_, by_cell_);
    auto& slope = by_cell_.slope;
    auto& curvature = by_cell_.curvature;
    slope[kObsVar][0] = lane(score_.noise[0], at) / 2;
    curvature[kObsVar][0] = lane(score_.noise[1], at);
    for (int j = 0; j < n_; ++j) {
      for (int i = 0; i < n_; ++i) {
        slope[kStateVar][i + j * n_] = lane(score_.state_slope[packed_index(i, j)], at) / 2;
      }
      curvature[kStateVar][j * (n_ + 1)] = lane(score_.state_curvature[j], at) / 2;
      for (int c = 0; c < score_.row_count; ++c) {
        const int cell = wanted_rows_[c] + j * n_;
        slope[kTransition][cell] = lane(score_.transition_slope[c * n_ + j], at);
        curvature[kTransition][cell] = lane(score_.transition_curvature[c * n_ + j], at);
      }
    }
    each_stationary([&](int i, int j, int own) {
      slope[kStateVar][i + j * n_] += lane(by_start_[own], at) / 2;
      slope[kTransition][i + j * n_] += lane(by_start_[m_ * m_ + own], at);
    });
  }

  Writer writer_;
  S obs_var_{};
  S remainder_{};  // the squared size of the last power of T
  const StateSpace& model_;
  const Runtime& runtime_;
  int n_;
  int m_;  // stationary states
  int doublings_ = 0;
  Index rows_;
  std::vector<Place> places_;
  std::vector<int> wanted_rows_;
  LaneTransition<S> transition_;
  LaneSquares<S> squares_;
  Belief<S> belief_;
  Adjoint<S> adjoint_;
  LaneScore<S> score_{};
  Values entries_, state_var_, values_, gap_noise_, powers_, stationary_var_, by_start_, tape_,
      work_, sums_;
  std::array<const Candidate*, kWidth> loaded_{};
  std::array<double, kWidth> gaps_{};
  InitialState first_;
  Gradient by_cell_;
};

}  // namespace

bool fits_in_lanes(const Series& series) {
  const StateSpace& model = *series.model;
  const auto varies = [](const Slices& part) { return part.varies(); };
  const auto is_handled = [](const UnknownBlock& block) {
    return block.part == kTransition || block.part == kStateVar || block.part == kObsVar;
  };
  return std::none_of(model.parts.begin(), model.parts.end(), varies) &&
         std::all_of(series.blocks->begin(), series.blocks->end(), is_handled) &&
         Eigen::Map<const Vector>(model[kStateIntercept].values, model.states).isZero(0) &&
         static_cast<int>(transition_places(model).size()) <= 4 * model.states &&
         series.y.rows * TapeWriter<double, true>::row_size(model.states, 0, 1) <= kLargestTape;
}

std::unique_ptr<LaneLikelihood> make_lane_likelihood(const Series& example, const Runtime& runtime) {
  return with_isa(runtime.instruction_set(), [&](auto isa) -> std::unique_ptr<LaneLikelihood> {
    return std::make_unique<Likelihoods<decltype(isa)>>(example, runtime);
  });
}

}  // namespace driftcast
